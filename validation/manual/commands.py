"""The reference of the commands, from their help."""

import inspect

import click

from gridsim.ui.cli import main
from validation.report import table

_INTRODUCTION = """# Commands

This page is generated from the commands' own help, which `gridsim COMMAND --help` prints.
[The command line](command-line.md) says what all of them share.
"""


def cell_text(text):
    return " ".join(text.split()).replace("|", r"\|")


def _row(option, context):
    usage, _ = option.get_help_record(context)
    extra = option.get_help_extra(context)
    meaning, _, in_words = option.help.partition("[default:")
    default = "required" if "required" in extra else extra.get("default", in_words.removesuffix("]"))
    return f"`{cell_text(usage)}`", cell_text(default), cell_text(meaning)


def _paragraph(text):
    """Click keeps the lines of a paragraph that starts with a backspace."""
    return f"```none{text[1:]}\n```" if text.startswith("\b") else text


def _options(command):
    return [each for each in command.params if isinstance(each, click.Option) and not each.hidden]


def page():
    contexts = {name: click.Context(command) for name, command in main.commands.items()}
    rows = {name: [_row(each, own) for each in _options(own.command)] for name, own in contexts.items()}
    every_row = [row for own in rows.values() for row in own]
    shared = list(dict.fromkeys(row for row in every_row if every_row.count(row) > 3))
    header = "Option", "Default", "Meaning"

    overview = [(f"[`{name}`](#gridsim-{name})", own.command.get_short_help_str(200)) for name, own in contexts.items()]
    parts = [_INTRODUCTION, table(("Command", "What it does"), overview) + "\n"]
    parts.append(f"## Common options\n\n{table(header, shared)}\n")
    for name, context in contexts.items():
        usage = " ".join(["gridsim", name, *context.command.collect_usage_pieces(context)])
        parts.append(f"## gridsim {name}\n\n`{usage}`\n")
        parts += [_paragraph(each) + "\n" for each in inspect.cleandoc(context.command.help).split("\n\n")]
        if own := [row for row in rows[name] if row not in shared]:
            parts.append(table(header, own) + "\n")
        if common := [row[0].split()[0].rstrip("`") + "`" for row in rows[name] if row in shared]:
            parts.append(f"Its [common options](#common-options) are {', '.join(common)}.\n")
    return "\n".join(parts)

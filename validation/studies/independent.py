"""The reference cases, solved again by the plain solver that shares no code with gridsim."""

from validation.independent.comparison import table_lines


def run():
    return "\n".join(table_lines())

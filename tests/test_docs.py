"""The manual's examples run and give what it shows, and its links lead somewhere."""

import re
from dataclasses import fields

import pytest

import gridsim
from validation.manual import reference
from validation.manual.pages import GUIDE, PAGES, follow, is_like
from validation.report import DOCS

TEXTS = {page: page.read_text(encoding="utf-8") for page in PAGES}


def pages_with(pattern):
    return [
        pytest.param(page, id=f"{page.parent.name}/{page.name}", marks=[pytest.mark.ngspice] * (page.stem == "spice"))
        for page, text in TEXTS.items()
        if re.search(pattern, text)
    ]


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", pages_with("```(sh|python)\n"))
@pytest.mark.usefixtures("blank_pictures")
def test_a_page_gives_what_it_shows(page):
    assert follow(page) == []


def test_a_page_that_shows_another_number_or_picture_is_caught(tmp_path):
    page = tmp_path / "page.md"
    page.write_text('```python\nprint("power 4.30 W")\n```\n\n```text\npower 4.40 W\n```\n\n![](a.png "b.png")\n')
    assert follow(page) == ["power 4.40 W", "b.png"]


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("18 fingers,  0.04 %", True),
        ("19 fingers, 0.03 %", False),
        ("18 fingers, 0.06 %", False),
        ("18 pads, 0.03 %", False),
    ],
)
def test_a_shown_line_may_differ_only_in_its_last_digits(printed, expected):
    assert is_like("18 fingers, 0.03 %", printed) is expected


@pytest.mark.parametrize("page", GUIDE, ids=lambda page: page.name)
def test_each_page_of_the_guide_has_a_checked_number_and_picture(page):
    assert "```text\n" in TEXTS[page]
    assert re.search(r'\.png "\S+\.png"\)', TEXTS[page])


@pytest.mark.parametrize("page", pages_with("```yaml\nversion: 1\ncell"))
def test_the_whole_designs_load(page, tmp_path):
    for block in re.findall(r"```yaml\n(version: 1\ncell.*?)```", TEXTS[page], re.DOTALL):
        (tmp_path / "example.yaml").write_text(block, encoding="utf-8")
        assert gridsim.load("example.yaml").version == 1


def test_every_link_leads_somewhere_on_a_repositorys_page():
    broken = []
    for page, text in TEXTS.items():
        for target, anchor in re.findall(r'\]\(([^)# ]*)#?([^) ]*)(?: "[^"]*")?\)', text):
            path = page.parent / (target or page.name)
            if not path.exists() or (anchor and anchor not in anchors_of(path)):
                broken.append(f"{page.parent.name}/{page.name}: {target}#{anchor}")
    assert broken == []


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8").lower())
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_changelog_starts_with_this_version():
    assert re.search(r"(?m)^## (.*)", TEXTS[DOCS.parent / "CHANGELOG.md"])[1] == gridsim.__version__


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_generated_reference_is_up_to_date(name):
    assert TEXTS[reference.FOLDER / name] == reference.PAGES[name](), "run python -m validation.manual.reference"


def test_every_result_key_is_documented(solve):
    result = solve().to_dict()
    keys = [*result, *(part for value in result.values() if isinstance(value, dict) for part in value)]
    keys += [item.name for kind in (gridsim.Result, gridsim.Maps) for item in fields(kind) if item.repr]
    assert [key for key in keys if f"`{key}`" not in TEXTS[reference.FOLDER / "results.md"]] == []

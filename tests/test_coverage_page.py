"""`docs/coverage.md` against the code and the tests that it names."""

import re
from functools import reduce
from pathlib import Path

import msgspec

from apreco.schemas.policy import Policy
from apreco.schemas.terms import Terms

TESTS = Path(__file__).parent
DOCS = TESTS.parent / "docs"
PAGE = (DOCS / "coverage.md").read_text()


def rows_under(heading):
    """The cells of each row of the tables whose second column has this heading."""
    tables = re.findall(rf"^\|[^|]+\| {heading} \|.*\n.*\n((?:\|.*\n)+)", PAGE, re.MULTILINE)
    return [line.split("|")[1:-1] for table in tables for line in table.splitlines()]


def test_every_row_names_a_test_and_every_test_that_is_named_exists():
    for row in (*rows_under("`kind`"), *rows_under("Setting")):
        assert ".py" in row[-1], row[0]
    for path, name in re.findall(r"`([\w/]+\.py)(?:::(\w+))?`", PAGE):
        assert f"def {name or 'test_'}" in (TESTS / path).read_text(), (path, name)


def test_the_kinds_on_the_page_are_those_of_the_terms():
    named = {kind for row in rows_under("`kind`") for kind in re.findall(r"`(\w+)`", row[1])}
    assert named == {each.tag for each in msgspec.inspect.type_info(Terms).types}


def test_each_setting_takes_its_choices_and_the_first_is_the_default():
    rows = rows_under("Setting")
    assert rows
    for _, setting, choices, _ in rows:
        section, name = setting.strip(" `").split(".")
        default, named = reduce(getattr, (section, name), Policy()), re.findall(r"`(\w+)`", choices)
        assert named[:1] in ([], [default])
        for choice in named:
            msgspec.convert({section: {name: choice}}, Policy)


def test_each_section_links_a_page_that_exists():
    for section in PAGE.split("\n## ")[1:-1]:
        pages = re.findall(r"\]\(([\w-]+\.md)", section)
        assert pages, section.splitlines()[0]
        assert all((DOCS / page).exists() for page in pages), pages

"""The manual's links, names and examples. Its shell blocks run in streams/cli/test_manual.py."""

import json
import re
from typing import get_args

import msgspec
import pytest

from apreco import api
from apreco.schemas import events, rows
from apreco.schemas.codec import decode_record
from apreco.schemas.terms.swaps import Leg
from apreco.streams import feeds
from apreco.streams.feeds.policy_file import read_policy
from apreco.streams.log import topics
from tests.manual import (
    COMMANDS,
    ENGLISH,
    PAGES,
    PORTUGUESE,
    ROOT,
    blocks,
    each_block,
    name_of,
    options_of,
    prose,
    spans,
)
from tools import reference

each_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}


def links(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        yield link, (page.parent / path).resolve() if path else page, anchor


@each_page
def test_every_link_and_anchor_resolves(page):
    broken = [
        link
        for link, target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


@pytest.mark.parametrize("pages", [ENGLISH, PORTUGUESE], ids=["en", "pt"])
def test_the_readme_leads_to_every_page_of_its_language(pages):
    readme, *others = pages
    assert set(others) - {target for _, target, _ in links(readme)} == set()


@each_page
def test_the_commands_options_and_files_that_the_text_names_exist(page):
    unknown = []
    for span in spans(page):
        options = set(re.findall(r"(?<!\S)\[?(--[a-z-]+)", span))
        if named := re.match(r"apreco ([a-z]+)\b(?! \d SHA256)", span):
            is_known = named[1] in COMMANDS and options <= options_of(named[1])
        elif span.startswith(("--", "… --")):
            is_known = options <= options_of(*COMMANDS)
        elif named := re.match(r"make ([a-z-]+)", span):
            is_known = f"\n{named[1]}:" in (ROOT / "Makefile").read_text("utf-8")
        elif named := re.match(r"python -m (benchmarks\.[\w.]+)", span):
            is_known = any(ROOT.glob(named[1].replace(".", "/") + "*"))
        else:
            is_path = re.fullmatch(r"(src|tests|deploy|benchmarks)/[\w./-]+", span)
            is_known = not is_path or (ROOT / span).exists()
        if not is_known:
            unknown.append(span)
    assert unknown == []


def test_the_reference_pages_leave_out_no_command_event_row_or_topic():
    commands = {span.split()[0] for span in spans(ROOT / "docs/commands.md")}
    assert set(COMMANDS) - commands == set()
    kinds = (*get_args(events.Event), *get_args(rows.Row), rows.Check)
    names = {kind.__struct_config__.tag for kind in kinds} | {t.name for t in topics.layout()}
    assert {*names, *get_args(events.QuoteField)} - set(spans(ROOT / "docs/events.md")) == set()


@each_page
def test_the_generated_tables_are_current(page):
    text = page.read_text("utf-8")
    is_current = reference.renewed(text) == text
    assert is_current, f"{page.name} is out of date: run `make docs`"


def test_every_generated_table_is_on_a_page_and_a_stale_one_is_renewed():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in reference.TABLES if f"<!--/{name}-->" not in manual] == []
    renewed = reference.renewed("before\n<!--terms-->\nstale\n<!--/terms-->\nafter")
    assert "| `scs` | `start`, `maturity`, `rate` | `face` (50000) |" in renewed
    assert ("before" in renewed, "stale" in renewed, "after" in renewed) == (True, False, True)


@each_block("json")
def test_json_examples_decode(text):
    for line in text.splitlines():
        if line.startswith('{"indexer"'):
            msgspec.json.decode(line, type=Leg)
        else:
            assert decode_record(line.encode())[1] == [], line


def test_the_example_swap_is_marked_as_its_page_says():
    page = ROOT / "docs/swaps.md"
    closed = api.close(*map(json.loads, blocks(page, "json")[0].splitlines()))
    assert f"marks `SWAP1` at {closed.prices['SWAP1'].pu}." in prose(page)


@each_block("csv")
def test_csv_examples_load(text, tmp_path):
    (tmp_path / "example.csv").write_text(text, "utf-8")
    assert feeds.load([tmp_path / "example.csv"])


@each_block("toml")
def test_toml_examples_load_as_a_policy_that_changes_something(text, tmp_path):
    (tmp_path / "policy.toml").write_text(text, "utf-8")
    policy = read_policy(tmp_path / "policy.toml")
    assert policy != type(policy)()


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name_of)
def test_python_examples_run(page):
    exec("\n".join(blocks(page, "python")), {"__name__": __name__})


@each_page
def test_no_block_is_in_a_language_that_goes_unchecked(page):
    languages = set(re.findall(r"^ *```(.*)", page.read_text("utf-8"), re.MULTILINE))
    assert languages <= {"", "csv", "json", "python", "sh", "toml"}

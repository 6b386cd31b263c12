import ast
import re
from functools import cache
from pathlib import Path

import pytest

import apreco
from apreco.pricers import registry
from apreco.schemas import codec
from apreco.streams.portuguese import catalogue, rule_titles, source_titles, translate
from tests.streams.engine import every_product
from tests.support import close_of

SOURCE = Path(apreco.__file__).parent
HOLE = re.compile(r"\{[^{}]*\}")
ENGLISH = re.compile(r"\b(the|is|has|of|with|and|on|or|from|its|not|to|quote|price|curve)\b")
PHRASES = {
    english: portuguese
    for table in ("wrappers", "alerts", "reasons")
    for english, portuguese in catalogue()[table].items()
}


def texts_in(node):
    """Its strings and the fixed parts of its f-strings, but for docstrings."""
    docstrings = {id(each.value) for each in ast.walk(node) if isinstance(each, ast.Expr)}
    for each in ast.walk(node):
        is_text = isinstance(each, ast.Constant) and isinstance(each.value, str)
        if is_text and id(each) not in docstrings:
            yield from HOLE.split(each.value)


@cache
def code_that_words_alerts():
    """The controls; and of the pricers, each function that raises a concern, with its helpers."""
    found = [ast.parse(x.read_bytes()) for x in (SOURCE / "streams/engine/control").glob("*.py")]
    for text in (each.read_bytes() for each in (SOURCE / "pricers").glob("*/**/*.py")):
        nodes = ast.walk(ast.parse(text)) if b"Concern(" in text else ()
        functions = [each for each in nodes if isinstance(each, ast.FunctionDef)]
        own = [each for each in functions if any(calls_in(each, "Concern"))]
        named = [ast.unparse(call) for each in own for call in calls_in(each, "Concern")]
        found += own + [x for x in functions if any(f" {x.name}(" in call for call in named)]
    return found


def calls_in(node, *names):
    calls = (each for each in ast.walk(node) if isinstance(each, ast.Call))
    return (each for each in calls if getattr(each.func, "id", None) in names)


def test_every_sentence_of_an_alert_has_a_phrase():
    parts = {part for node in code_that_words_alerts() for part in texts_in(node)}
    sentences = {part.strip(" ;,.") for part in parts if len(part.split()) > 2}
    assert len(sentences) > 60
    left = [each for each in sorted(sentences) if not any(each in x for x in PHRASES)]
    assert not left, "\n".join(["add these to phrases.toml:", *left])


@pytest.mark.parametrize("path", ["docs/alerts.md", "docs/pt-BR/alertas.md"])
def test_every_rule_has_its_titles_and_a_row_in_the_guide(path):
    page = (Path(__file__).parents[2] / path).read_text(encoding="utf-8")
    tables = re.findall(r"^\| `rule` .*\n\|.*\n((?:\|.*\n)+)", page, re.MULTILINE)
    first_cells = [row.split("|")[1] for table in tables for row in table.splitlines()]
    listed = set(re.findall(r"`(\w+)`", " ".join(first_cells)))
    rules = set()
    for node in code_that_words_alerts():
        for call in calls_in(node, "Finding", "finding", "Concern", "over"):
            rules |= {each.value for each in call.args[:1] if isinstance(each, ast.Constant)}
    assert len(rules) > 20
    assert rules <= listed == rule_titles().keys()


def test_every_source_of_every_product_has_a_name():
    terms = [codec.validated(x).terms for x in every_product.INSTRUMENTS]
    sources = {rung.source for x in terms for rung in registry.family_of(x).waterfall(x)}
    assert len(sources) > 60
    assert sources <= source_titles().keys()
    assert "(PU divulgado)" in translate("no price follows from a rate of 5 (published_pu)")


def test_no_phrase_is_hidden_by_another():
    samples = {
        "{}": "ABC D3",
        "{w}": "X",
        "{s}": "S",
        "{u}": "Z",
        "{t}": "Y",
        "{n}": "7",
        "{d}": "2026-02-06",
    }
    for english, portuguese in PHRASES.items():
        values = [
            samples[hole].replace("2026-02-06", "06/02/2026") for hole in HOLE.findall(english)
        ]
        sentence = HOLE.sub(lambda hole: samples[hole[0]], english)
        assert translate(sentence) == portuguese.format(*values), english


@pytest.mark.parametrize(
    "lacking", [("fixing",), ("instrument",), ("curve", "vol_grid"), ("quote", "trade")]
)
def test_what_every_product_says_of_a_missing_input_is_in_portuguese(lacking):
    closed = close_of([each for each in every_product.events() if each["type"] not in lacking])
    texts = {getattr(row, name, None) for row in closed.rows for name in ("reason", "message")}
    parts = {part for text in texts if text for part in translate(text).split("; ")}
    assert parts
    left = sorted(filter(ENGLISH.search, parts))
    assert not left, "\n".join(["add these to phrases.toml:", *left])


def test_numbers_and_dates_are_brazilian_while_names_and_peoples_words_are_kept():
    said = "no rate quote for X on 2026-02-06; 1.5 {0}"
    english = (
        "It counts once two people stand behind it: approve decision 0a1b. desk set the price of "
        f"LTN-2032-01-01 1.5 to 1234.5 until 2026-02-09, because: {said}"
    )
    assert translate(english) == (
        "Só vale com duas pessoas: aprove a decisão 0a1b. desk fixou preço de "
        f"LTN-2032-01-01 1.5 em 1234,5 até 09/02/2026. Motivo: {said}"
    )


def test_what_it_does_not_know_stays_whole_beside_what_it_does():
    assert translate("a plugin's own reason; no PRE curve") == (
        "a plugin's own reason; não há curva PRE"
    )

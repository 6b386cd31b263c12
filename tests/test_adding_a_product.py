"""The example in docs/adding-a-product.md is real code, and so is the one that 0.1.0 released."""

import re
from pathlib import Path

import pytest

from apreco.pricers import registry
from apreco.schemas.events import Entry, Instrument, Trade
from tests.support import day, marks_of, moment, quote

PAGE = Path(__file__).parents[1] / "docs" / "adding-a-product.md"
RELEASED = Path(__file__).parent / "stored" / "product-example-0.1.0.md"


def example_in(page):
    example = {"__name__": __name__}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S)), example)
    return example


@pytest.mark.parametrize(
    ("page", "family"), [(PAGE, "Notes"), (PAGE, "ManyNotes"), (RELEASED, "Notes")]
)
def test_the_example_product_prices_through_the_engine(monkeypatch, page, family):
    example = example_in(page)
    monkeypatch.setitem(registry._BY_TERMS, example["Note"], example[family]())
    terms = example["Note"](1000.0, day("2032-01-01"))
    notes = [Entry(Instrument(name, terms), ("test", 0)) for name in ("QUOTED", "UNQUOTED")]
    rates = [quote("2026-02-06", name, "rate", 13.4954) for name in ("QUOTED", "DI1F32")]
    marks = marks_of([*notes, *rates])
    # Such a note is an LTN, whose PU at that rate ANBIMA published.
    assert (marks["QUOTED"].pu, marks["QUOTED"].source) == (476.413959, "own_rate")
    assert (marks["UNQUOTED"].pu, marks["UNQUOTED"].source) == (476.413959, "curve")


def test_a_family_may_say_how_it_is_quoted_by_the_methods_of_the_first_release(monkeypatch):
    example = example_in(RELEASED)

    class TradedInRate(example["Notes"]):
        def traded_in(self, terms):
            return "rate"

        def rate_leeway(self, terms, day):
            return terms.maturity.year - day.year

        def absurd(self, field, value, reference, limits):
            return "too high" if value > 100 else None

    monkeypatch.setitem(registry._BY_TERMS, example["Note"], family := TradedInRate())
    terms = example["Note"](1000.0, day("2032-01-01"))
    events = Instrument("NOTE", terms), Trade(moment("2026-02-06 12:00"), "NOTE", "1", 13.4954, 1)
    assert marks_of([Entry(each, ("test", 0)) for each in events])["NOTE"].pu == 476.413959
    quoted = family.quoted(terms)
    assert quoted.rate_leeway(day("2026-02-06")) == 6
    assert quoted.absurd("rate", 101, None, None) == "too high"

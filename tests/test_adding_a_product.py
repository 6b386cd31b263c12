"""The example in docs/adding-a-product.md is real code, and so is the one that 0.1.0 released."""

import re
from pathlib import Path

import pytest

from apreco.pricers import registry
from apreco.schemas.events import Entry, Instrument
from tests.support import day, marks_of, quote

PAGE = Path(__file__).parents[1] / "docs" / "adding-a-product.md"
RELEASED = Path(__file__).parent / "stored" / "product-example-0.1.0.md"


@pytest.mark.parametrize(
    ("page", "family"), [(PAGE, "Notes"), (PAGE, "ManyNotes"), (RELEASED, "Notes")]
)
def test_the_example_product_prices_through_the_engine(monkeypatch, page, family):
    example = {"__name__": __name__}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S)), example)
    monkeypatch.setitem(registry._BY_TERMS, example["Note"], example[family]())
    terms = example["Note"](1000.0, day("2032-01-01"))
    notes = [Entry(Instrument(name, terms), ("test", 0)) for name in ("QUOTED", "UNQUOTED")]
    rates = [quote("2026-02-06", name, "rate", 13.4954) for name in ("QUOTED", "DI1F32")]
    marks = marks_of([*notes, *rates])
    # Such a note is an LTN, whose PU at that rate ANBIMA published.
    assert (marks["QUOTED"].pu, marks["QUOTED"].source) == (476.413959, "own_rate")
    assert (marks["UNQUOTED"].pu, marks["UNQUOTED"].source) == (476.413959, "curve")

"""The prices are synthetic."""

import pytest

from tests.support import closing, fixing, marks_of, quote

TODAY = "2026-03-10"


def test_gold_with_no_trade_is_the_ounce_abroad_at_the_days_ptax():
    events = [closing("2026-03-09", "OZ1D", "price", 790), quote(TODAY, "USDBRL", "price", 5.1)]
    assert marks_of(events)["OZ1D"].source == "last_close"
    events.append(quote(TODAY, "XAUUSD", "price", 4976.556288))  # 160 dollars a gram.
    assert marks_of(events)["OZ1D"].pu == pytest.approx(816)
    events.append(fixing("PTAX_USD", TODAY, 5.0))
    mark = marks_of(events)["OZ1D"]
    assert (mark.pu, mark.source, mark.level) == (800, "price_abroad", 2)
    assert marks_of([*events, quote(TODAY, "OZ1D", "price", 805)])["OZ1D"].pu == 805

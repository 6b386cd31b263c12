import pytest

from apreco.schemas.events import Clock, Override
from tests.support import closing, curve, day, fixing, marks_of, moment, position, quote

EVE, TODAY = "2026-02-05", "2026-02-06"
LTN, DAYS = "LTN-2032-01-01", 1476
HELD = position(None, "F1", LTN, 1)
OPEN = Clock(moment(TODAY))


def marked(*events, bond=LTN):
    mark = marks_of(events)[bond]
    return pytest.approx(mark.rate, abs=1e-6), mark.source, mark.level, mark.stale


def override(field, value, expiry=TODAY):
    return Override(moment(EVE), LTN, field, value, "Committee", "No market", day(expiry))


def test_the_bonds_own_rate_outranks_its_published_pu():
    events = [closing(TODAY, LTN, "rate", 13.4954), closing(TODAY, LTN, "price", 476.0)]
    assert marked(*events) == (13.4954, "own_rate", 1, False)
    assert marks_of(events)[LTN].pu == 476.413959


def test_a_closing_pu_outranks_a_rate_that_is_only_a_tick():
    events = [quote(f"{TODAY} 18:30", LTN, "rate", 13), closing(TODAY, LTN, "price", 476.413959)]
    assert marked(*events) == (13.4954, "published_pu", 1, False)


def test_a_published_pu_stands_where_the_vna_is_missing():
    bond = "NTN-B-2035-05-15"
    events = [closing(TODAY, bond, "rate", 7.5841), closing(TODAY, bond, "price", 4209.369049)]
    mark = marks_of(events)[bond]
    assert (mark.pu, mark.source, mark.vna, mark.rate) == (4209.369049, "published_pu", None, None)


def test_neighbours_are_interpolated_flat_forward_and_never_extrapolated():
    # B3's published point: 11.679% at 34 business days and 11.815% at 52 give 11.738% at 40.
    near = quote("2014-12-12", "LTN-2015-02-02", "rate", 11.679)
    far = quote("2014-12-12", "LTN-2015-03-02", "rate", 11.815)
    held = position(None, "F1", "LTN-2015-02-10", 1)
    mark = marks_of([near, far, held])["LTN-2015-02-10"]
    assert (round(mark.rate, 3), mark.source, mark.level) == (11.738, "interpolated", 2)
    assert "on each side of 2015-02-10" in marks_of([near, held])["LTN-2015-02-10"].reason


def test_an_ntn_b_principal_takes_the_rate_of_the_ntn_b_of_its_maturity():
    strip = "NTN-B-P-2035-05-15"
    events = [quote(TODAY, "NTN-B-2035-05-15", "rate", 7.5841), position(None, "F1", strip, 1)]
    mark = marks_of([*events, fixing("VNA_NTNB", TODAY, 4596.158793)])[strip]
    cotacao = int(1e6 / 1.075841 ** (2318 / 252))
    assert (mark.pu, mark.source) == (4596158793 * cotacao // 10**6 / 1e6, "interpolated")


def test_an_unquoted_bond_follows_the_curve_at_its_last_spread():
    eve = [closing(EVE, LTN, "rate", 13.5), closing(EVE, "DI1F32", "rate", 13.0)]
    moved = 100 * (1.135 / 1.13 * 1.14 - 1)
    assert marked(*eve, OPEN) == (13.5, "curve_at_last_spread", 2, True)
    tick = quote(TODAY, "DI1F32", "rate", 14.0)
    assert marked(*eve, tick) == (moved, "curve_at_last_spread", 2, False)


def test_a_bond_with_no_spread_takes_the_curve_unless_that_falls_short_of_it():
    reaching, short = curve(TODAY, "PRE", {DAYS: 13.4954}), curve(TODAY, "PRE", {21: 14.9})
    last = closing(EVE, LTN, "rate", 13.5)
    assert marked(HELD, reaching) == marked(last, reaching) == (13.4954, "curve", 2, False)
    assert marked(last, short) == marked(last, OPEN) == (13.5, "last_close_rate", 2, True)


def test_an_ntn_b_follows_the_ipca_curve_and_an_lft_its_last_rate():
    events = [
        *(fixing(name, date, 4000) for name in ("VNA_NTNB", "VNA_LFT") for date in (EVE, TODAY)),
        position(None, "F1", "NTN-B-2035-05-15", 1),
        closing(EVE, "LFT-2032-03-01", "rate", 0.1042),
        curve(TODAY, "IPCA", {252: 7.5}),
    ]
    mark = marks_of(events)["NTN-B-2035-05-15"]
    assert (round(mark.rate, 4), mark.source) == (7.5, "curve")
    assert marked(*events, bond="LFT-2032-03-01") == (0.1042, "last_close_rate", 2, True)


def test_with_no_rung_left_the_reason_names_each_missing_input():
    reason = marks_of([HELD, OPEN])[LTN].reason
    assert f"no rate quote for {LTN} on {TODAY}" in reason
    assert "no PRE curve and no DI1 quote" in reason


def test_an_override_outranks_the_market_until_it_expires():
    official = closing(TODAY, LTN, "rate", 13.0)
    assert marked(official, override("rate", 13.4954)) == (13.4954, "override", 3, False)
    assert marked(official, override("price", 476.413959)) == (13.4954, "override", 3, False)
    assert marks_of([official, override("rate", 14.0)])[LTN].override.author == "Committee"
    assert marked(official, override("rate", 14.0, expiry=EVE)) == (13.0, "own_rate", 1, False)


def test_an_override_that_cannot_be_applied_leaves_no_price():
    row = marks_of([closing(TODAY, LTN, "rate", 13.0), override("vol", 20.0)])[LTN]
    assert row.reason == f"{LTN} cannot be priced from a vol"


def test_a_price_from_past_the_curves_last_pillar_says_so():
    held = [position("2026-02-06", "F1", f"LTN-{year}-01-01", 1) for year in (2027, 2032)]
    marks = marks_of([quote("2026-02-06", "DI1F28", "rate", 13.5), *held])
    assert marks["LTN-2027-01-01"].estimated is None
    assert marks["LTN-2032-01-01"].estimated == "the PRE curve is extrapolated to its maturity"

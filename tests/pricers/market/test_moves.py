"""What has no quote moves from its own last close, by the change in what has one. Synthetic."""

import random

import pytest

from apreco.schemas.events import Clock
from tests.pricers.products.credit import papers
from tests.support import (
    closing,
    curve,
    fixing,
    in_batches,
    live_marks,
    marks_of,
    moment,
    position,
    quote,
    redelivered,
    timeless,
)

EVE, TODAY = "2026-02-05", "2026-02-06"
FIXINGS = [
    *(
        fixing(f"VNA_{kind}", date, 4000)
        for kind in ("NTNB", "NTNC", "LFT")
        for date in (EVE, TODAY)
    ),
    *(fixing("PTAX_USD", date, 5.25) for date in ("2026-02-04", EVE)),
    fixing("CDI", EVE, 14.9),
]
YEARS = (29, 31, 33, 35, 37)
LADDERS = {
    "LTN": (13, [f"LTN-20{year}-01-01" for year in YEARS]),
    "NTN-F": (13, [f"NTN-F-20{year}-01-01" for year in YEARS]),
    "NTN-B": (7, [f"NTN-B-20{year}-05-15" for year in YEARS]),
    "NTN-B-P": (7, [f"NTN-B-P-20{year}-05-15" for year in YEARS]),
    "NTN-C": (7, [f"NTN-C-20{year}-01-01" for year in YEARS]),
    "LFT": (0.5, [f"LFT-20{year}-03-01" for year in YEARS]),
    "DI1": (13, [f"DI1F{year}" for year in YEARS]),
    "DAP": (7, [f"DAPK{year}" for year in YEARS]),
    "FRC": (5, [f"FRCF{year}" for year in YEARS]),
}


def ladder(rng, family):
    """Rates that lie on no smooth curve."""
    level, symbols = LADDERS[family]
    return {symbol: round(level + rng.uniform(-0.15, 0.15), 2) for symbol in symbols}


def closes(rates):
    short_leg = closing(EVE, "DDIH26", "rate", 4.0)
    return [*FIXINGS, short_leg, *(closing(EVE, name, "rate", x) for name, x in rates.items())]


def ticks(rates, symbols, shift, said=quote):
    return [said(TODAY, symbol, "rate", round(rates[symbol] + shift, 6)) for symbol in symbols]


@pytest.mark.parametrize("family", LADDERS)
@pytest.mark.parametrize(("shift", "said"), [(0, quote), (0.25, quote), (-0.1, closing)])
def test_each_maturity_keeps_its_own_spread_to_those_that_tick(family, shift, said):
    rng = random.Random(f"{family} {shift}")
    rates = ladder(rng, family)
    ticking = [LADDERS[family][1][2], *rng.sample(list(rates), rng.randint(0, 2))]
    marks = marks_of([*closes(rates), *ticks(rates, ticking, shift, said)])
    moved = {symbol: rate + shift for symbol, rate in rates.items()}
    assert {symbol: marks[symbol].rate for symbol in rates} == pytest.approx(moved, abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_ticks_at_yesterdays_rates_leave_every_product_its_carry_and_nothing_else(seed):
    rng = random.Random(seed)
    rates = {name: rate for family in LADDERS for name, rate in ladder(rng, family).items()}
    terms = {"start": "2026-01-15", "maturity": "2032-01-15"}
    credit = [papers.paper(name, indexer=name, rate=9, **terms) for name in ("PRE", "IPCA")]
    eve = [*closes(rates | {"PRE": 15, "IPCA": 9.5}), *credit, *papers.HISTORY]
    quiet = marks_of([*eve, Clock(moment(TODAY))])
    busy = marks_of([*eve, *ticks(rates, rng.sample(list(rates), 15), 0)])
    assert {name: row.pu for name, row in busy.items()} == pytest.approx(
        {name: row.pu for name, row in quiet.items()}, rel=1e-5
    )


@pytest.mark.parametrize(
    ("follower", "driver"),
    [("NTN-B", "DAP"), ("NTN-B-P", "DAP"), ("NTN-B-P", "NTN-B"), ("NTN-F", "LTN")],
)
def test_a_bond_moves_by_the_change_in_its_driver(follower, driver):
    rng = random.Random(1)
    own, theirs = ladder(rng, follower), ladder(rng, driver)
    marks = marks_of([*closes(own | theirs), *ticks(theirs, theirs, 0.2)])
    for symbol, rate in own.items():
        mark = marks[symbol]
        assert (mark.source, mark.level, mark.stale) == ("last_close_moved", 2, False)
        assert mark.rate == pytest.approx(rate + 0.2)


def test_the_bonds_that_tick_outrank_dap():
    rng = random.Random(2)
    own, daps = ladder(rng, "NTN-B"), ladder(rng, "DAP")
    first, *between, last = own
    today = [*ticks(daps, daps, 0.2), *ticks(own, (first, last), 0.05)]
    marks = marks_of([*closes(own | daps), *today])
    assert [marks[x].rate - own[x] for x in between] == pytest.approx([0.05] * 3)


def test_a_fixed_rate_follows_di_unless_it_has_a_quoted_neighbour_on_each_side():
    rng = random.Random(4)
    own, di1s = ladder(rng, "LTN"), ladder(rng, "DI1")
    first, between, third, beyond, _ = own
    marks = marks_of([*closes(own | di1s), *ticks(di1s, di1s, 0.2), *ticks(own, (first, third), 0)])
    assert (marks[between].source, marks[between].rate) == ("last_close_moved", own[between])
    assert marks[beyond].source == "curve_at_last_spread"
    assert marks[beyond].rate == pytest.approx(own[beyond] + 0.2, abs=1e-3)


def test_ipca_credit_moves_with_dap():
    rng = random.Random(3)
    rates = {k: x for name in ("NTN-B", "DAP", "LTN", "DI1") for k, x in ladder(rng, name).items()}
    paper = papers.paper(indexer="IPCA", rate=9, start="2026-01-15", maturity="2032-01-15")
    today = ticks(rates, LADDERS["DAP"][1][1:3], 0.2)
    mark = marks_of([*closes(rates | {"P": 9.5}), paper, *papers.HISTORY, *today])["P"]
    assert (mark.rate, mark.stale) == (pytest.approx(9.7, abs=0.01), False)


@pytest.mark.parametrize("shift", [0, 0.2])
@pytest.mark.parametrize("is_quoted", [True, False])
@pytest.mark.parametrize(
    ("before", "now"), [(["DAP"], []), ([], ["DAP"]), (["DI1"], ["DI1", "LTN"])]
)
def test_ipca_credit_moves_as_ntn_bs_do_when_its_curve_changes_source(
    before, now, is_quoted, shift
):
    rng = random.Random(3)
    rates = {name: ladder(rng, name) for name in ("NTN-B", "DAP", "LTN", "DI1")}
    closed = {k: x for name in ("NTN-B", *before) for k, x in rates[name].items()}
    today = [x for name in ("NTN-B", *now) for x in ticks(rates[name], rates[name], shift)]
    paper = papers.paper(indexer="IPCA", rate=9, start="2026-01-15", maturity="2032-01-15")
    closed |= {"P": 9.5} if is_quoted else {}
    mark = marks_of([*closes(closed), paper, *papers.HISTORY, *today])["P"]
    assert mark.rate == pytest.approx((9.5 if is_quoted else 9) + shift, abs=0.006)


@pytest.mark.parametrize("is_quoted", [True, False])
@pytest.mark.parametrize("shift", [0, 0.1])
@pytest.mark.parametrize(("before", "now"), [(["DI1"], ["DI1", "LTN"]), (["DI1", "LTN"], [])])
def test_igpm_credit_moves_as_the_ntn_c_does_when_its_curve_changes_source(
    before, now, is_quoted, shift
):
    rng = random.Random(3)
    rates = {name: ladder(rng, name) for name in ("LTN", "DI1")} | {"C": {"NTN-C-2031-01-01": 7.9}}
    closed = {k: x for name in ("C", *before) for k, x in rates[name].items()}
    today = [x for name in now for x in ticks(rates[name], rates[name], 0)]
    today += ticks(rates["C"], rates["C"], shift)
    paper = papers.paper(indexer="IGPM", rate=9, start="2026-02-01", maturity="2030-02-01")
    index = [*papers.monthly("IGPM", "2025-11-01", [100] * 2), fixing("IGPM", "2026-01-01", 100)]
    index.append(fixing("IGPM_PROJECTION", "2026-02-01", 0.4))
    closed |= {"P": 8.5} if is_quoted else {}
    mark = marks_of([*closes(closed), paper, *index, *today])["P"]
    assert mark.rate == pytest.approx((8.5 if is_quoted else 9) + shift, abs=0.006)


def test_credit_stays_when_a_published_curve_gives_way_to_bonds_that_had_no_close():
    paper = papers.paper(indexer="IPCA", rate=9, start="2026-01-15", maturity="2032-01-15")
    eve = [*closes({"P": 9.5}), curve(f"{EVE} 18:00", "IPCA", {252: 7, 2520: 7}, closing=True)]
    first_quote = quote(TODAY, "NTN-B-2035-05-15", "rate", 7.65)
    mark = marks_of([*eve, paper, *papers.HISTORY, first_quote])["P"]
    assert mark.rate == pytest.approx(9.5, abs=0.001)


def test_b3s_previous_rate_serves_a_future_that_has_no_close():
    previous = {"DAPK33": 7.5, "DAPK35": 7.9, "DAPQ40": 7.4}
    today = [quote(TODAY, name, "previous_rate", rate) for name, rate in previous.items()]
    today += ticks(previous, ("DAPK33", "DAPQ40"), 0.1)
    marks = marks_of([*closes({"NTN-B-2035-05-15": 7.65}), *today])
    assert (marks["DAPK35"].rate, marks["NTN-B-2035-05-15"].rate) == (8.0, 7.75)


def test_a_change_that_began_before_a_bonds_last_close_is_not_counted_again():
    events = [closing("2026-02-04", "DAPK35", "rate", 7.0), quote(TODAY, "DAPK35", "rate", 7.5)]
    mark = marks_of([*closes({"NTN-B-2035-05-15": 7.65}), *events])["NTN-B-2035-05-15"]
    assert (mark.rate, mark.stale) == (7.65, True)


def test_a_front_contract_hardly_moves_a_long_one_and_leaves_it_stale():
    rates = {"DAPH26": 9.0, "DAPK35": 7.5}
    mark = marks_of([*closes(rates), *ticks(rates, ["DAPH26"], -1)])["DAPK35"]
    assert 7.46 < mark.rate < 7.5
    assert mark.stale


@pytest.mark.parametrize(
    ("future", "price", "spot", "level"),
    [("INDJ26", 183_000, "IBOV", 180_000), ("DOLH26", 5290, "USDBRL", 5.25)],
)
def test_a_future_with_no_tick_moves_with_its_spot_from_its_own_close(future, price, spot, level):
    eve = [closing(EVE, future, "price", price), closing(EVE, spot, "price", level)]
    eve += [*FIXINGS, closing(EVE, "DI1F27", "rate", 14), closing(EVE, "FRCF27", "rate", 5)]
    mark = marks_of([*eve, quote(TODAY, spot, "price", level * 1.02)])[future]
    assert mark.pu == pytest.approx(price * 1.02, rel=5e-4)  # A day of carry, at most.


def test_the_front_dollar_future_moves_with_a_later_one():
    eve = [closing(EVE, "DOLH26", "price", 5290), closing(EVE, "DOLJ26", "price", 5330)]
    eve += [*FIXINGS, closing(EVE, "DI1F27", "rate", 14), closing(EVE, "FRCF27", "rate", 5)]
    mark = marks_of([*eve, quote(TODAY, "DOLJ26", "price", 5330 * 1.02)])["DOLH26"]
    assert mark.pu == pytest.approx(5290 * 1.02, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_moved_marks_of_a_live_day_equal_a_full_recompute(seed):
    rng = random.Random(seed)
    rates = {name: rate for family in LADDERS for name, rate in ladder(rng, family).items()}
    eve = [*closes(rates), position(EVE, "F", "NTN-B-2034-08-15", 1), Clock(moment(TODAY))]
    today = [
        quote(f"{TODAY} 1{n % 8}:{n:02}", name, "rate", rates[name] + rng.random() / 5, source=who)
        for n, name in enumerate(rng.sample(list(rates), 12))
        for who in rng.sample(["B3", "a", "b", "c", "d"], rng.choice((1, 4)))
    ]
    live = live_marks(in_batches(rng, redelivered(rng, today, 4), 4), eve)
    assert live == timeless(marks_of([*eve, *today]))

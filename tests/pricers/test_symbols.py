"""What a symbol is taken for, and what a fund then counts for it. The quotes are synthetic."""

import random

import pytest

from apreco.pricers import symbols
from apreco.schemas.events import CorporateAction, Instrument, VolGrid
from apreco.schemas.rows import Holding, Payment
from apreco.schemas.terms import (
    EquityOption,
    FxOption,
    IndexOption,
    OffshoreFxOption,
    OffshoreOption,
    Warrant,
)
from apreco.streams.engine.pricing.explain import explain
from apreco.streams.feeds import load
from tests.support import (
    close_of,
    closing,
    curve,
    day,
    fixing,
    in_batches,
    instrument,
    ledger_of,
    live_marks,
    moment,
    position,
    quote,
    redelivered,
    rows_in,
    trade,
)

TODAY = "2026-02-06"
EXPIRY = day("2026-03-18")


def held(symbol, events, since=TODAY):
    """The holding of 100, at the last day's close."""
    [holding] = rows_in(close_of([position(since, "F", symbol, 100), *events]), Holding)
    return holding


@pytest.mark.parametrize(
    ("symbol", "date", "asset_class", "point"),
    [
        *((x, TODAY, "equity", 1) for x in ("AAAA3", "MY-PAPER", "ATIVO1", "FUND1", "IBOV")),
        *((x, TODAY, "equity", 1) for x in ("BITH11", "XFIX11", "GLDX11", "NFLX34", "CANH34")),
        ("PETRC320", TODAY, "option", 1),
        ("PETRO405W1", TODAY, "option", 1),
        ("IBOVC173", "2025-02-14", "option", 1),
        ("IBOVC173", "2025-02-17", "option", 0.01),
        ("IBOVC173A2", TODAY, "option", 0.01),
        ("CPMM25C100000", "2025-05-23", "option", 100),
        ("CPMM25C100000", "2025-05-26", "option", 1),
        ("DOLF28C006250", TODAY, "option", 50),
        ("WDOH26P005400", TODAY, "option", 10),
        ("BGIH26P030500", TODAY, "option", 330),
        ("CCMH26C007300", TODAY, "option", 450),
        ("ETHH26C320000", TODAY, "option", 30),
        ("IDIN26C515800", TODAY, "option", 1),
        ("D12N26P001200", TODAY, "option", 1),
        ("ISPJ26C007000", TODAY, "option", 50 * 5),
        ("ICFU26P036500", TODAY, "option", 100 * 5),
        ("SJCK26P002400", TODAY, "option", 450 * 5),
        ("EGIE-DEB71L1", TODAY, "fixed_income", 1),
    ],
)
def test_a_price_alone_is_valued_at_b3s_size(symbol, date, asset_class, point):
    market = closing(date, symbol, "price", 8), closing(date, "USDBRL", "price", 5)
    holding = held(symbol, market, date)
    assert (holding.asset_class, holding.value) == (asset_class, pytest.approx(800 * point))
    assert (holding.delta is None) == (asset_class == "option")


@pytest.mark.parametrize(
    ("symbol", "reason"),
    [
        ("PETR4T", "a termo"),
        ("PETR4L", "an auction"),
        ("PETRB320E", "the exercise"),
        ("DOLH26C005200E", "the exercise"),
        ("DIIF27F29", "a roll or a spread"),
        ("B3SARG26H26", "a roll or a spread"),
        ("VTCH26P005200", "a volatility trade"),
        ("TOMG26C100000", "whose size is not known"),
        ("ZZZF27", "the value of a point"),
    ],
)
def test_what_b3_quotes_and_has_no_known_size_is_not_valued(symbol, reason):
    holding = held(symbol, [closing(TODAY, symbol, "price", 8, source="B3")])
    assert holding.value is None
    assert reason in holding.reason


def test_an_own_code_in_a_futures_shape_keeps_its_price_and_is_flagged():
    mark = close_of([closing(TODAY, "ZZZF27", "price", 8)]).prices["ZZZF27"]
    assert mark.pu == 8
    assert "could be a future" in mark.estimated


@pytest.mark.parametrize("symbol", ["PETRC1", "PETR2"])
def test_a_short_ticker_that_b3_quotes_stays_an_option_on_later_days(symbol):
    events = trade("2026-02-05", symbol, 1, 8, source="B3"), closing(TODAY, "PETR4", "price", 30)
    holding = held(symbol, events, "2026-02-05")
    assert (holding.asset_class, holding.source, holding.value) == ("option", "last_close", 800)


def test_an_option_with_no_terms_is_not_carried_past_the_month_in_its_ticker():
    events = closing(TODAY, "PETRB320", "price", 8), closing("2026-03-02", "PETR4", "price", 30)
    assert "month of expiry" in held("PETRB320", events).reason


def test_bitcoin_futures_were_ten_times_larger_before_june_2025():
    """B3's volumes of 2025-01-27 show 0.1."""
    for date, point in (("2025-06-13", 0.1), ("2025-06-16", 0.01)):
        mark = close_of([closing(date, "BITM25", "price", 6e5)]).prices["BITM25"]
        assert mark.point_value == point


def test_an_odd_lot_has_its_shares_price_splits_and_dividends():
    closed = close_of(
        [
            position("2026-02-05", "F", "WEGE3F", 30),
            closing("2026-02-05", "WEGE3", "price", 50),
            CorporateAction("1", "WEGE3", day(TODAY), 2.0, 100.0),
            closing(TODAY, "WEGE3", "price", 24),
            closing(TODAY, "WEGE3F", "price", 25),
        ]
    )
    [_, holding], [payment] = rows_in(closed, Holding), rows_in(closed, Payment)
    assert (holding.quantity, holding.value, holding.issuer) == (60, 60 * 24, "WEGE")
    assert payment.amount == 30 * 2
    assert held("WEGE3F", [closing(TODAY, "WEGE3F", "price", 25)]).value == 2500


def test_tickers_give_the_terms_that_b3_states(data):
    events = (each.event for each in load([data / "b3/premio/Premio_20141212.txt"]))
    stated = {each.id: each.terms for each in events if isinstance(each, Instrument)}
    assert len(stated) > 3000
    assert {name: symbols.by_ticker(name, day("2014-12-12")).terms for name in stated} == stated


@pytest.mark.parametrize(
    ("option", "future", "expiry"),
    [  # By the rules on B3's product sheets.
        ("ISPJ21C003800", "ISPM21", "2021-04-16"),
        ("ICFQ21C017000", "ICFU21", "2021-07-08"),  # São Paulo had no session on the 9th.
        ("SJCK21C003150", "SJCK21", "2021-04-23"),  # B3 reports its exercise on that day.
        ("SJCZ21C003150", "SJCF22", "2021-11-26"),
    ],
)
def test_a_serial_option_is_on_the_next_future(option, future, expiry):
    terms = symbols.by_ticker(option, day("2021-04-01")).terms
    assert (terms.future, terms.expiry) == (future, day(expiry))


@pytest.mark.parametrize("kind", [IndexOption, EquityOption])
def test_an_ibovespa_option_pays_and_moves_by_a_cent_a_point(kind):
    def at_close(symbol, *more):
        return close_of(
            [
                instrument(symbol, kind("IBOV", "call", 173_000, EXPIRY)),
                position(TODAY, "F", symbol, 100),
                curve(TODAY, "PRE", {21: 14.0}),
                closing(TODAY, "IBOV", "price", 185_000),
                closing(TODAY, symbol, "price", 16_000),
                *more,
            ]
        )

    [listed], [own] = (rows_in(at_close(name), Holding) for name in ("IBOVC173", "MY-CALL"))
    assert (listed.value, listed.delta) == pytest.approx((16_000, own.delta / 100))
    later = (closing(f"2026-03-{n}", "IBOV", "price", 185_225) for n in (18, 19))
    assert [each.amount for each in rows_in(at_close("IBOVC173", *later), Payment)] == [12_225]


def test_terms_under_b3s_ticker_that_leave_out_the_size_take_b3s():
    name, terms = "DOLJ26C005500", FxOption(right="call", strike=5500, per=1000, expiry=EXPIRY)
    assert held(name, [instrument(name, terms), closing(TODAY, name, "price", 8)]).value == 40_000


_CALL = {"right": "call", "expiry": EXPIRY}
_ABROAD = {"currency": "USD", "exchange": "XNYS", **_CALL}


@pytest.mark.parametrize(
    ("terms", "surface"),
    [
        (Warrant(underlying="AAAA3", strike=30, **_CALL), "AAAA3"),
        (FxOption(strike=5, **_CALL), "USDBRL"),
        (OffshoreOption(multiplier=1, underlying="X", strike=30, **_ABROAD), "X"),
        (OffshoreFxOption(currency="USD", base="EUR", notional=1, strike=1.2, **_CALL), "EURUSD"),
    ],
)
def test_its_own_closing_premium_outranks_a_surface(terms, surface):
    spots = {"AAAA3": 30, "X": 30, "USDBRL": 5, "EURUSD": 1.2}
    market = [
        instrument("OPTION", terms),
        *(closing(TODAY, name, "price", price) for name, price in spots.items()),
        curve(TODAY, "PRE", {21: 14.0}),
        *(
            curve(TODAY, name, {30: 4.0}, basis="linear_360")
            for name in ("DOL", "DOC", "RATES_USD", "RATES_EUR")
        ),
        *(fixing("PTAX_USD", date, 5) for date in ("2026-02-05", TODAY)),
        VolGrid(moment(TODAY), surface, EXPIRY, ((terms.strike, 20.0),)),
    ]
    assert close_of(market).prices["OPTION"].source == "published_grid"
    mark = close_of([*market, closing(TODAY, "OPTION", "price", 0.75)]).prices["OPTION"]
    assert (mark.foreign_price or mark.pu) == 0.75


def test_a_dollar_option_takes_its_own_premium_before_history(data):
    closed = close_of(load([data / "b3/sprd/SPRD260112.zip", data / "series"]))
    mark = closed.prices["DOLF28C006250"]
    assert (mark.pu, mark.source, mark.contract_value) == (440, "closing_premium", 22_000)


def test_explain_names_the_ground():
    ledger = ledger_of(quote(TODAY, name, "price", 8) for name in ("MY-PAPER", "CPMH26C100000"))
    today = ledger.day(day(TODAY))
    said = {row.instrument: explain(today, row).identity for row in today.prices().rows()}
    assert said["MY-PAPER"].startswith("assumed to be worth its price")
    assert said["CPMH26C100000"].endswith("a point of premium is R$ 1")


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_the_evidence_does_not_matter(seed):
    rng = random.Random(seed)
    events = [
        quote(f"{TODAY} 10:{minute:02}", name, field, 8 + rng.random(), source=source)
        for name in ("ZZZF27", "ZZZF35", "PETRC1", "PETR2", "CSMGA2", "WEGE3", "WEGE3F")
        for minute, field in enumerate(("price", "price", "reference", "previous", "rate"))
        for source in [rng.choice(("", "B3"))]
        if rng.random() < 0.7
    ]
    assert live_marks(in_batches(rng, redelivered(rng, events, 5), 2)) == live_marks([events])

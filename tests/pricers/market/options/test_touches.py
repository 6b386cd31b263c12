import math
import random

import pytest
from msgspec import json, structs

from apreco.schemas.events import CorporateAction, Override, Trade
from apreco.schemas.rows import Mark
from apreco.schemas.terms.structured import (
    Coe,
    CreditRisk,
    Di1Option,
    FlexibleOption,
    FutureOption,
    FxOption,
    IdiOption,
    OptionLeg,
    OptionStructure,
    Warrant,
)
from apreco.streams.engine.ledger import Ledger
from apreco.streams.engine.pricing.carry import Carry
from tests.pricers.products.structured.markets import (
    DISCOUNT,
    EXPIRY,
    TODAY,
    YEARS,
    alerts,
    barrier,
    black,
    grid,
    market,
    payments,
)
from tests.support import (
    close_of,
    closing,
    day,
    feed,
    fixing,
    in_batches,
    instrument,
    ledger_of,
    live_marks,
    marks_of,
    moment,
    position,
    quote,
    redelivered,
    timeless,
    trade,
)

TUESDAY, WEDNESDAY, THURSDAY = "2026-02-10", "2026-02-11", "2026-02-12"
CALL = {"right": "call", "expiry": EXPIRY}


def option(kind="up_and_out", level=35.0, **clause):
    clause = barrier(kind, level, **clause)
    return FlexibleOption(underlying="PETR4", strike=31.0, barrier=clause, **CALL)


def session(date=TODAY, **prices):
    return [*market(date, **prices), grid("PETR4", {31.0: 30.0}, date)]


def spike(price=35, date=TODAY, symbol="PETR4", back=30):
    """Within one second, so that conflation keeps neither end of it."""
    clocks = ("11:00:00.1", "11:00:00.2", "11:00:00.3", "11:00:00.4")
    prices = (back, price, price - 0.01, back)
    return [quote(f"{date} {t}", symbol, "price", p) for t, p in zip(clocks, prices, strict=True)]


def test_brief_touch_knocks_out_alerts_and_pays_the_rebate_once():
    book = [instrument("X", option(rebate=0.5)), position(TODAY, "F", "X", 100)]
    ledger = ledger_of([*book, *session(), *spike(), *session(TUESDAY), *session(WEDNESDAY)])
    closes = [ledger.close(day(each)) for each in (TODAY, TUESDAY, WEDNESDAY)]
    assert [each.prices["X"].pu for each in closes] == [0.5, 0, 0]
    assert {each.prices["X"].source for each in closes} == {"knocked_out"}
    assert [payments(each) for each in closes] == [[], [("rebate", TUESDAY, 50)], []]
    raised = [
        [(a.subject, a.observed, a.limit) for a in alerts(c, "barrier_touched")] for c in closes
    ]
    assert raised == [[("X", 35, 35)], [("X", 35, 35)], []]


def test_knocked_in_option_is_the_vanilla():
    rows = marks_of([instrument("X", option("up_and_in")), *session(), *spike()])
    assert rows["X"].pu == pytest.approx(black("call", 30 / DISCOUNT, 31, 30), abs=1e-6)


def test_touch_outlives_restarts_and_a_day_on_which_the_option_is_unpriced():
    ledger = ledger_of([instrument("X", option("up_and_in")), *spike()])
    ledger = Ledger(entries=ledger.entries())
    closed = ledger.close(day(TODAY))
    assert "no PRE curve" in closed.prices["X"].reason
    stored = structs.replace(closed, carry=json.decode(json.encode(closed.carry), type=Carry))
    ledger = Ledger(stored, ledger.entries())
    feed(ledger, session(TUESDAY))
    ledger.cycle()
    plain = structs.replace(option(), barrier=None)
    assert ledger.latest["X"].pu == marks_of([instrument("X", plain), *session(TUESDAY)])["X"].pu


@pytest.mark.parametrize(
    ("start", "events", "is_touched"),
    [
        ("09:00", spike(34.99), False),
        ("09:00", spike(3500), False),
        ("09:00", [trade(TODAY, "PETR4", 1, 36), *spike(31)], True),
        (
            "09:00",
            [trade(TODAY, "PETR4", 1, 36), Trade(moment(TODAY), "PETR4", "1", cancelled=True)],
            False,
        ),
        ("09:00", [closing(TODAY, "PETR4", "high", 35)], True),
        ("10:30", [closing(TODAY, "PETR4", "high", 35)], False),
        ("10:30", spike(), True),
        ("11:01", spike(), False),
    ],
)
def test_what_counts_as_a_touch(start, events, is_touched):
    terms = option(start=f"{TODAY} {start}")
    row = marks_of([instrument("X", terms), *session(), *events])["X"]
    assert row.source == ("knocked_out" if is_touched else "published_grid")


def test_dollar_barrier_per_thousand_is_touched_by_a_quote_or_by_ptax():
    clause = barrier("down_and_out", 4876.3, initial=5000.0)
    events = [instrument("X", FxOption(strike=5e3, per=1e3, barrier=clause, **CALL)), *market()]
    for touch in quote(TODAY, "USDBRL", "price", 4.8763), fixing("PTAX_USD", TODAY, 4.87):
        assert marks_of([*events, touch])["X"].source == "knocked_out"


def test_corrected_terms_keep_the_touch_and_a_later_start_clears_it():
    def source_after(terms, high):
        events = [instrument("X", option()), *session(), *spike(high), *session(TUESDAY)]
        return marks_of([*events, instrument("X", terms, TUESDAY)])["X"].source

    assert source_after(option(rebate=1.0), high=35) == "knocked_out"
    assert source_after(option(level=34.0), high=34.5) == "knocked_out"
    assert source_after(option(start=f"{TUESDAY} 09:00"), high=35) == "published_grid"


def test_split_halves_a_barrier_and_is_no_touch():
    split = CorporateAction("1", "PETR4", day(TUESDAY), bonus=100.0)
    book = [instrument("X", option("down_and_out", 25.0, rebate=1.0)), *session()]
    whole = marks_of([*book, *session(TUESDAY)])["X"].pu
    half = marks_of([*book, split, *session(TUESDAY, PETR4=15)])["X"].pu
    assert half == pytest.approx(whole / 2, abs=1e-6)


def test_barrier_that_starts_on_the_day_of_a_split_is_unpriced_before_and_untouched_then():
    split = CorporateAction("1", "PETR4", day(TUESDAY), bonus=100.0)
    events = [instrument("X", option(start=f"{TUESDAY} 09:00"), TODAY), split, *session()]
    assert f"starts on {TUESDAY}" in marks_of(events)["X"].reason
    assert marks_of([*events, *session(TUESDAY, PETR4=15)])["X"].source == "published_grid"


def test_sessions_with_no_price_of_the_underlying_are_flagged():
    events = [instrument("X", option()), *session(), *session(TUESDAY, PETR4=None)]
    assert marks_of(events)["X"].estimated is None
    assert "in 2 session(s)" in marks_of([*events, *session(THURSDAY)])["X"].estimated


def test_spot_past_the_barrier_with_no_touch_seen_gives_no_price():
    override = Override(moment(TODAY), "PETR4", "price", 36.0, "committee", "halted", EXPIRY)
    row = marks_of([instrument("X", option()), *session(), override])["X"]
    assert "past the barrier of 35" in row.reason


def test_knock_in_that_never_came_pays_its_rebate_at_expiry():
    terms = option("up_and_in", rebate=0.5, start="2026-07-01 09:00")
    book = [instrument("X", terms), position("2026-07-01", "F", "X", 100)]
    closed = close_of([*book, *market("2026-07-01", PETR4=34), *market("2026-07-02")])
    assert payments(closed) == [("payoff", "2026-07-02", 50)]


def test_knocked_out_coe_is_a_bond_for_its_principal_and_rebate():
    legs = (OptionLeg(20.0, option(rebate=3.0, rebate_at_expiry=True)),)
    row = marks_of(
        [instrument("X", Coe(1000.0, EXPIRY, CreditRisk(spread=0.0), legs)), *market(), *spike()]
    )
    assert row["X"].pu == pytest.approx(1060 / 1.14**YEARS, abs=1e-6)


def random_events(rng):
    dollar = FxOption(strike=5.2, **CALL)
    straddle = OptionLeg(1.0, dollar), OptionLeg(1.0, structs.replace(dollar, right="put"))
    book = {
        "OUT": option(rebate=0.5, level=32.9),
        "IN": option("down_and_in", 27.2, start=f"{TODAY} 12:00"),
        "FX": structs.replace(dollar, cap=5.6, barrier=barrier("up_and_out", 5.48, 5.0)),
        "VANILLA": dollar,
        "CROSS": FxOption(base="EUR", currency="USD", strike=1.2, **CALL),
        "IND": FutureOption(future="INDQ26", strike=150_000.0, **CALL),
        "IDI": IdiOption(series="IDI2009", strike=420_000.0, **CALL),
        "DI1": Di1Option(months=6, strike=14.0, **CALL),
        "WARRANT": Warrant(underlying="PETR4", strike=30.0, **CALL),
        "STRADDLE": OptionStructure(straddle),
        "COE": Coe(1e3, EXPIRY, CreditRisk(spread=1.0), (*straddle, OptionLeg(9.0, option()))),
    }
    events = [instrument(name, terms) for name, terms in book.items()]
    levels = {"PETR4": 30, "USDBRL": 5, "EURBRL": 6, "INDQ26": 150_000}
    for date in (TODAY, TUESDAY):
        events += session(date)[1:]
        events += [closing(date, "STRADDLE", "price", 0.4, source=each) for each in "ABC"]
        for name in rng.sample(["USDBRL", "EURUSD", "IBOV", "IDI", "D12"], 4):
            events.append(grid(name, {25.0: 16.0, 75.0: 13.0}, date, axis="delta"))
        for _ in range(40):
            when, move = (
                f"{date} {rng.randrange(10, 17)}:00:{rng.randrange(60):02}",
                rng.uniform(0.9, 1.1),
            )
            symbol = rng.choice(list(levels))
            events += rng.choice(
                [
                    [quote(when, symbol, "price", levels[symbol] * move)],
                    [quote(when, rng.choice(["DI1N26", "DI1F27"]), "rate", 14 * move**0.1)],
                    [quote(when, rng.choice(["VANILLA", "DI1"]), "vol", 14 * move)],
                    [quote(when, "WARRANT", "ask", 3 * move)],
                    [quote(when, "IND", "reference", 8000 * move)],
                ]
            )
    return events


def test_wild_terms_give_a_finite_price_or_a_reason_and_stop_no_close():
    rng = random.Random(3)

    def wild():
        return 10.0 ** rng.choice([-8, -3, 0, 1, 2, 6, 15])

    events = [*session(), *spike(), *session(TUESDAY), *market(WEDNESDAY)]
    events += [grid(name, {50.0: wild()}, axis="delta") for name in ("USDBRL", "IDI", "D14")]
    for number in range(150):
        level = wild()
        clause = barrier("up_and_out", level, level / 2, rebate=wild())
        common = {"strike": wild(), "multiplier": wild(), "right": rng.choice(["call", "put"])}
        common["expiry"] = rng.choice([EXPIRY, day(TUESDAY), day("2150-12-31")])
        single = rng.choice(
            [
                FxOption(per=wild(), barrier=rng.choice([clause, None]), **common),
                Warrant(underlying="PETR4", ratio=wild(), barrier=clause, **common),
                IdiOption(series="IDI2009", **common),
                Di1Option(months=rng.choice([1, 240]), **common),
            ]
        )
        name, terms = f"X{number}", single
        if not isinstance(single, Warrant) and rng.random() < 0.4:
            terms = OptionStructure((OptionLeg(wild(), single),))
        events += [instrument(name, terms), position(TODAY, "F", name, 1)]
        events += [closing(TODAY, name, "price", wild(), source=source) for source in "ABC"]
    ledger = ledger_of(events)
    for date in (TODAY, TUESDAY, WEDNESDAY):
        rows = ledger.close(day(date)).prices.values()
        assert all(math.isfinite(r.pu) if isinstance(r, Mark) else r.reason for r in rows)


@pytest.mark.parametrize("seed", range(4))
def test_shuffled_repeated_and_rebatched_events_give_the_marks_of_one_recompute(seed):
    rng = random.Random(seed)
    events = random_events(rng)
    expected = timeless(marks_of(events))
    assert not [row for row in expected.values() if not hasattr(row, "pu")]
    events = redelivered(rng, events, 30)
    if seed % 2:  # Then the second day runs live from its first event.
        events.sort(key=lambda event: str(getattr(event, "time", None) or "")[:10])
    assert live_marks(in_batches(rng, events, 4)) == expected

"""Listed options through the real engine, on a synthetic market. Premiums come from QuantLib."""

import datetime as dt
import math
import random
import statistics

import pytest
import QuantLib as ql  # noqa: N813

from apreco.pricers.conventions.calendars import calendar_on
from apreco.pricers.market import Need
from apreco.pricers.market.options.listed_smiles import SectionAt
from apreco.pricers.models import traded_smile, vanilla_options
from apreco.pricers.products.options.checks import RefusedTrades, SurfaceArbitrage
from apreco.schemas.events import CorporateAction, Override, PolicyChange, VolGrid
from apreco.schemas.policy import OptionPolicy, Policy
from apreco.schemas.rows import Payment, Unpriced
from apreco.schemas.terms import EquityOption, IndexOption
from tests.support import (
    close_of,
    closing,
    curve,
    day,
    feed,
    instrument,
    ledger_of,
    marks_of,
    moment,
    position,
    quote,
    republished,
    timeless,
    trade,
)

TODAY, TOMORROW = "2026-03-02", "2026-03-03"
NEAR, MIDDLE, FAR = "2026-03-31", "2026-05-04", "2026-06-02"
DAYS = {NEAR: 21, MIDDLE: 42, FAR: 63}


def black(spot, strike=30, vol=30, days=21, right="call", di=14.9):
    discount = (1 + di / 100) ** (-days / 252)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if right == "call" else ql.Option.Put, strike)
    return ql.BlackCalculator(payoff, spot / discount, vol / 100 * (days / 252) ** 0.5, discount)


def premium(*inputs, **named):
    return black(*inputs, **named).value()


def option(name="C30", strike=30, expiry=NEAR, right="call", when=None, **more):
    return instrument(name, EquityOption("PETR4", right, float(strike), day(expiry), **more), when)


def market(date=TODAY, spot=30, di=14.9):
    return [curve(date, "PRE", {21: di, 63: di}), quote(date, "PETR4", "price", spot)]


def policy(**options):
    return PolicyChange(Policy(options=OptionPolicy(**options)))


def liquid(name, strike, vol, expiry=NEAR):
    price = premium(30, strike, vol, DAYS[expiry])
    counted = quote(TODAY, name, "trades", 100)
    return [option(name, strike, expiry), counted, trade(TODAY, name, 1, price)]


def chain(expiry=NEAR, vols=(36, 32, 30, 29, 29.5)):
    strikes = zip((26, 28, 30, 32, 34), vols, strict=True)
    return [event for k, vol in strikes for event in liquid(f"{expiry}/{k}", k, vol, expiry)]


def concerns(events, check):
    return ledger_of(events).cycle().day.market.get(check)


def past_closes(returns):
    date, price, events = day(TODAY), 30.0, []
    for move in [*reversed(returns), 0]:
        date = calendar_on(date).before(date)
        events.append(closing(date.isoformat(), "PETR4", "price", price))
        price /= math.exp(move)
    return events


def test_a_mark_has_quantlibs_greeks_in_desk_units():
    mark = marks_of([*market(), option(), quote(TODAY, "C30", "vol", 30, source="B3")])["C30"]
    assert (mark.pu, mark.source, mark.level, mark.stale) == (1.211992, "reference_vol", 2, False)
    assert (mark.vol, mark.spot, mark.strike) == (30, 30, 30)
    theirs, years = black(30), 21 / 252
    assert (mark.delta, mark.gamma) == pytest.approx((theirs.delta(30), theirs.gamma(30)), abs=1e-9)
    expected = theirs.vega(years) / 100, theirs.theta(30, years) / 252, theirs.rho(years) / 100
    assert (mark.vega, mark.theta, mark.rho) == pytest.approx(expected, abs=1e-9)


def test_each_rung_takes_over_when_the_one_above_has_nothing():
    pool = [quote(TODAY, "C30", "vol", v, source=s) for s, v in (("A", 41), ("B", 42), ("C", 49))]
    rungs = [
        ("reference_vol", 50, [quote(TODAY, "C30", "vol", 50)]),
        ("day_trades_vol", 45, [trade(TODAY, "C30", 1, premium(30, vol=45))]),
        ("pool_median_vol", 42, pool[2:]),
        ("published_grid", 38, [VolGrid(moment(TODAY), "PETR4", day(NEAR), ((30.0, 38.0),))]),
        ("smile", 35, liquid("C32", 32, 35)),
        ("free_right_vol", 20, []),
    ]
    for first, (source, vol, _) in enumerate(rungs):
        events = [event for *_, given in rungs[first:] for event in given]
        mark = marks_of([*market(), option(received_free=True), *pool[:2], *events])["C30"]
        assert (mark.source, mark.vol) == (source, pytest.approx(vol))
        assert mark.pu == pytest.approx(premium(30, vol=vol), abs=1e-6)


@pytest.mark.parametrize(("count", "source"), [(90, "day_trades_vol"), (91, "recent_trades_vol")])
def test_trades_are_weighted_by_volume_each_against_its_own_spot(count, source):
    rng, events, seen = random.Random(count), [], []
    for number in range(count):
        when = f"{TODAY} {11 + number // 60}:{number % 60:02}"
        spot, vol, size = rng.uniform(29, 31), rng.uniform(25, 35), rng.randint(1, 50) * 100
        events += [trade(f"{when}:02", "PETR4", number, spot)]
        events += [trade(when, "C30", number, premium(spot, vol=vol), size)]
        seen.append((vol, size))
    mark = marks_of([*market(), option(), *events])["C30"]
    expected = statistics.fmean(*zip(*(seen[-30:] if count > 90 else seen), strict=True))
    assert (mark.source, mark.vol) == (source, pytest.approx(expected, abs=1e-8))


def test_a_closing_price_with_no_trades_is_matched_with_the_closing_spot():
    events = [closing(TODAY, "PETR4", "price", 31), quote(f"{TODAY} 18:00", "PETR4", "price", 32)]
    events += [closing(TODAY, "C30", "price", 1.9), closing(TODAY, "C30", "trades", 200)]
    mark = marks_of([*market(), option(), *events])["C30"]
    assert (mark.source, mark.pu, mark.spot) == ("recent_trades_vol", 1.9, 31)
    assert premium(31, vol=mark.vol) == pytest.approx(1.9)


@pytest.mark.parametrize(
    ("choice", "source", "pu"),
    [
        ("model", "reference_vol", 1.211992),
        ("reference_premium", "reference_premium", 1.3),
        ("traded_if_liquid", "traded_price", premium(30, vol=40)),
    ],
)
def test_the_policy_chooses_the_price(choice, source, pu):
    quotes = [quote(TODAY, "C30", "reference", 1.3), quote(TODAY, "C30", "vol", 30)]
    mark = marks_of([policy(price=choice), *market(), *liquid("C30", 30, 40), *quotes])["C30"]
    assert (mark.source, mark.pu) == (source, pu)
    assert premium(30, vol=mark.vol) == pytest.approx(pu, abs=1e-6)


def test_a_premium_with_no_volatility_does_not_cost_its_neighbour_the_greeks():
    events = [policy(price="reference_premium"), *market(), option(), option("C90", 90)]
    events += [option("P31", 31, right="put", style="american")]
    events += [quote(TODAY, n, "reference", p) for n, p in (("C30", 1), ("C90", 0), ("P31", 1.5))]
    marks = marks_of(events)
    assert (marks["C90"].pu, marks["C90"].vol, marks["C90"].delta) == (0, None, None)
    assert marks["P31"].delta < 0 < marks["C30"].delta


def test_an_index_option_takes_the_reference_then_the_future_then_the_index():
    terms = IndexOption("IBOV", "put", 130_000.0, day(NEAR), future="FORWARD")
    events = [*market(), instrument("P", terms), quote(TODAY, "P", "vol", 20)]
    ledger = ledger_of([*events, quote(TODAY, "IBOV", "price", 128_000)])
    assert republished(ledger, [])["P"].pu == round(premium(128_000, 130_000, 20, right="put"), 6)
    on_future = republished(ledger, [quote(TODAY, "FORWARD", "price", 131_000)])["P"]
    theirs = black(131_000 / 1.149 ** (21 / 252), 130_000, 20, right="put")
    assert (on_future.pu, on_future.delta) == pytest.approx((theirs.value(), theirs.deltaForward()))
    mark = republished(ledger, [quote(TODAY, "P", "reference", 2500)])["P"]
    assert (mark.source, mark.pu) == ("reference_premium", 2500)


def test_an_index_option_follows_the_theoretical_price_of_a_future_with_no_quote():
    terms = IndexOption("IBOV", "put", 130_000.0, day(NEAR), future="INDM26")
    events = [*market(), instrument("P", terms), position(TODAY, "F", "INDM26", 1.0)]
    settled = {"INDJ26": 128_000, "INDM26": 130_000}
    events += [closing("2026-02-27", name, "price", price) for name, price in settled.items()]
    events += [quote(TODAY, "INDJ26", "price", 129_280), quote(TODAY, "IBOV", "price", 127_000)]
    marks = marks_of([*events, quote(TODAY, "P", "vol", 20)])
    assert marks["P"].spot == marks["INDM26"].pu == 131_300
    at_20 = premium(131_300 / 1.149 ** (21 / 252), 130_000, 20, right="put")
    assert marks["P"].pu == pytest.approx(at_20)
    traded = marks_of([*events, trade(TODAY, "P", 1, at_20)])["P"]
    assert (traded.source, traded.vol) == ("day_trades_vol", pytest.approx(20))


@pytest.mark.parametrize("vols", [(9e8, 9e8), (30, 2500), (30, 0.3), (1e-300, 1e-300)])
@pytest.mark.parametrize("order", [1, -1])
def test_an_absurd_grid_is_rejected_by_name_and_the_sound_one_stays(vols, order):
    grids = [
        VolGrid(moment(f"{TODAY} {clock}"), "PETR4", day(NEAR), ((28.0, low), (32.0, high)))
        for clock, (low, high) in (("10:00", (30, 30)), ("11:00", vols))
    ]
    ledger = ledger_of([*market(), option()])
    [reason] = feed(ledger, grids[::order])
    assert reason.startswith(f"absurd: the grid of PETR4 to {NEAR} has")
    assert republished(ledger, [])["C30"].pu == round(premium(30), 6)


def test_an_american_put_is_worth_more_and_reprices_its_own_trade():
    events = [
        *market(),
        option("E", 32, right="put"),
        option("A", 32, NEAR, "put", style="american"),
    ]
    marks = marks_of([*events, trade(TODAY, "E", 1, 2.2), trade(TODAY, "A", 1, 2.2)])
    assert marks["A"].pu == marks["E"].pu == 2.2
    assert marks["A"].vol < marks["E"].vol - 1


@pytest.mark.parametrize("published", [False, True])
def test_total_variance_is_interpolated_between_expiries(published):
    sides = (NEAR, 40.0), (FAR, 30.0)
    grids = [VolGrid(moment(TODAY), "PETR4", day(end), ((30.0, vol),)) for end, vol in sides]
    trades = [event for end, vol in sides for event in liquid(end, 30, vol, end)]
    mark = marks_of([*market(), option(expiry=MIDDLE), *(grids if published else trades)])["C30"]
    assert mark.vol == pytest.approx(math.sqrt((40**2 * 21 + 30**2 * 63) / 2 / 42))


def test_expiries_are_read_at_equal_moneyness():
    def grid(expiry):
        forward = 30 * 1.149 ** (DAYS[expiry] / 252)
        points = ((forward * 0.9, 50.0), (forward, 30.0), (forward * 1.1, 45.0))
        return VolGrid(moment(TODAY), "PETR4", day(expiry), points)

    at_the_forward = option(strike=30 * 1.149 ** (42 / 252), expiry=MIDDLE)
    mark = marks_of([*market(), at_the_forward, grid(NEAR), grid(FAR)])["C30"]
    assert mark.vol == pytest.approx(30)


def test_only_the_expiry_that_moved_is_fitted_again(monkeypatch):
    later = [quote(f"{TODAY} 10:0{minute}", "PETR4", "price", 30) for minute in (1, 2)]
    ledger = ledger_of([*market(), *later, *chain(), *chain(FAR), option("X", 31)])
    assert republished(ledger, [])["X"].vol == pytest.approx(29.4, abs=0.3)
    fits, fitted = [], traded_smile.fit
    monkeypatch.setattr(traded_smile, "fit", lambda *args: fits.append(args[0]) or fitted(*args))

    assert len(republished(ledger, [quote(f"{TODAY} 10:03", "PETR4", "price", 30.5)])) == 12
    assert fits == []
    moved = republished(ledger, [trade(TODAY, f"{NEAR}/30", 2, 1.3)])
    assert (set(moved), fits) == ({f"{NEAR}/30", "X"}, [21 / 252])


def test_a_chain_is_solved_in_one_call_and_a_later_trade_alone(monkeypatch):
    sizes, solve = [], vanilla_options.implied_vol
    monkeypatch.setattr(
        vanilla_options, "implied_vol", lambda *args: sizes.append(len(args[1])) or solve(*args)
    )
    ledger = ledger_of([*market(), *chain(), *chain(FAR)])
    ledger.cycle()
    republished(ledger, [trade(TODAY, f"{NEAR}/30", 2, 1.3)])
    republished(ledger, [quote(TODAY, "PETR4", "price", 30.5)])
    assert sizes == [10, 1, 11]


def test_a_di_tick_reprices_only_the_expiries_of_its_segment():
    rates = [quote(TODAY, name, "rate", 14.9) for name in ("DI1J26", "DI1N26")]
    ledger = ledger_of([*rates, quote(TODAY, "PETR4", "price", 30), *chain(), *chain(FAR)])
    ledger.cycle()
    feed(ledger, [quote(TODAY, "DI1N26", "rate", 15)])
    assert ledger.cycle().repriced == 1 + 5


def test_a_mark_goes_stale_with_its_spot():
    ledger = ledger_of([*market(), option(), quote(TODAY, "C30", "vol", 30)])
    assert not republished(ledger, [])["C30"].stale
    assert republished(ledger, [quote(f"{TODAY} 11:30", "C30", "vol", 30)])["C30"].stale


@pytest.mark.parametrize(("listed_on", "strike"), [("2026-02-27", 14.0), (TODAY, 30.0)])
def test_the_strike_follows_the_actions_since_it_was_listed(listed_on, strike):
    action = CorporateAction("1", "PETR4", day(TODAY), dividend=2.0, bonus=100.0)
    events = [*market(spot=14), option(when=listed_on), action, quote(TODAY, "C30", "vol", 30)]
    mark = marks_of(events)["C30"]
    assert (mark.strike, mark.pu) == (strike, round(premium(14, strike), 6))


def test_a_dividend_larger_than_the_strike_leaves_no_price():
    action = CorporateAction("1", "PETR4", day(TODAY), dividend=31.0)
    row = marks_of([*market(), option(), action, quote(TODAY, "C30", "vol", 30)])["C30"]
    assert "a strike of -1" in row.reason


def test_at_expiry_the_payoff_needs_only_the_spot_and_is_paid_the_next_day():
    events = [option(), option("P30", right="put"), position(NEAR, "F", "C30", 100.0)]
    events += [closing(NEAR, "PETR4", "price", 31.27), trade(NEAR, "C30", 1, 1.5)]
    expiring = close_of(events)
    assert [expiring.prices[name].pu for name in ("C30", "P30")] == [1.27, 0]
    assert expiring.prices["C30"].source == "payoff"
    after = close_of([*events, closing("2026-04-01", "PETR4", "price", 35)])
    paid = [row for row in (*expiring.rows, *after.rows) if isinstance(row, Payment)]
    assert [(row.date, row.per_unit, row.amount) for row in paid] == [
        (day("2026-04-01"), 1.27, 127)
    ]


@pytest.mark.parametrize("earlier", [[], market()])
def test_a_payoff_is_unknown_if_the_day_of_expiry_had_no_spot(earlier):
    events = [option(), position(TODAY, "F", "C30", 100.0), *earlier]
    events += [trade(NEAR, "C30", 1, 1.5), *market("2026-04-01")]
    (paid,) = (row for row in close_of(events).rows if isinstance(row, Payment))
    assert paid.amount is None
    assert NEAR in paid.reason


@pytest.mark.parametrize("method", ["ewma", "historical"])
def test_the_last_resort_is_the_underlyings_history(method):
    events = [policy(last_resort=method), *market(), option()]
    mark = marks_of([*events, *past_closes([0.02, -0.02] * 11)])["C30"]
    assert (mark.source, mark.level) == (f"{method}_vol", 3)
    assert mark.vol == pytest.approx(2 * 252**0.5, rel=0.05)
    assert "20 of the 21" in marks_of([*events, *past_closes([0.02, -0.02] * 10)])["C30"].reason


def test_after_a_storm_ewma_gives_a_dearer_premium_than_the_plain_deviation():
    returns = [0.005, -0.005] * 8 + [0.04, -0.04] * 3
    mean, variance = statistics.mean(returns), statistics.variance(returns)
    daily = {"historical": variance}
    for each in returns:
        mean, variance = 0.94 * mean + 0.06 * each, 0.94 * variance + 0.06 * (each - mean) ** 2
    daily["ewma"] = variance
    events = [*market(), option(), *past_closes(returns)]
    pus = {x: marks_of([policy(last_resort=x), *events])["C30"].pu for x in daily}
    expected = {x: premium(30, vol=100 * math.sqrt(252 * daily[x])) for x in daily}
    assert pus == pytest.approx(expected, abs=1e-6)
    assert pus["ewma"] > 1.05 * pus["historical"]


def test_yesterdays_market_volatility_outranks_history_for_one_session():
    events = [*market(), option(), quote(TODAY, "C30", "vol", 55), *market(TOMORROW, 31)]
    history = past_closes([0.02, -0.02] * 11)
    mark = marks_of([*events, *history])["C30"]
    assert (mark.source, mark.level, mark.stale) == ("last_close_vol", 2, True)
    assert mark.pu == round(premium(31, vol=55, days=20), 6)
    events += market("2026-03-04")
    assert marks_of([*events, *history])["C30"].source == "ewma_vol"
    mark = marks_of(events)["C30"]
    assert (mark.source, mark.level, mark.vol) == ("last_close_vol", 3, 55)


def test_the_volatility_survives_a_day_with_no_session():
    events = [option(), *market("2025-12-30"), quote("2025-12-30", "C30", "vol", 55)]
    mark = marks_of([*events, market("2025-12-31")[0], *market("2026-01-02")])["C30"]
    assert (mark.source, mark.level, mark.vol) == ("last_close_vol", 2, 55)


@pytest.mark.parametrize(("kept", "missing"), [(0, "no price for PETR4"), (1, "no PRE curve")])
def test_with_no_model_the_mark_is_the_last_price_or_a_reason(kept, missing):
    events = [market()[kept], option()]
    row = marks_of(events)["C30"]
    assert isinstance(row, Unpriced)
    assert missing in row.reason
    mark = marks_of([*events, trade(TODAY, "C30", 1, 1.25)])["C30"]
    assert (mark.source, mark.pu, mark.vol) == ("last_price", 1.25, None)


@pytest.mark.parametrize(("field", "value"), [("vol", 30.0), ("price", 1.211992)])
def test_an_override_gives_a_volatility_or_a_premium(field, value):
    override = Override(moment(TODAY), "C30", field, value, "committee", "test", day(TODAY))
    mark = marks_of([*market(), option(), override])["C30"]
    assert (mark.source, mark.pu, mark.vol) == ("override", 1.211992, pytest.approx(30, abs=1e-4))


@pytest.mark.parametrize(("bad", "limit"), [(10.2, 40 - 30 / 1.149 ** (21 / 252)), (41, 40)])
def test_a_trade_outside_the_bounds_is_flagged_and_the_rest_go_on(bad, limit):
    trades = [trade(TODAY, "C30", 1, premium(40, vol=60)), trade(TODAY, "C30", 2, bad)]
    events = [*market(spot=40), option(), *trades]
    assert marks_of(events)["C30"].vol == pytest.approx(60)
    (found,) = concerns(events, RefusedTrades("C30"))
    assert found[:4] == ("no_implied_vol", "C30", bad, round(limit, 6))
    assert concerns(events[:-1], RefusedTrades("C30")) == ()


@pytest.mark.parametrize("choice", ["model", "traded_if_liquid"])
@pytest.mark.parametrize(("spot", "source"), [(30, "last_close_vol"), (40, "trade")])
def test_a_hundredfold_premium_counts_only_if_the_spot_explains_it(choice, spot, source):
    events = [policy(price=choice), *market(), option("C35", 35), trade(TODAY, "C35", 1, 0.06)]
    events += [*market(TOMORROW, spot), quote(TOMORROW, "C35", "trades", 100)]
    mark = marks_of([*events, trade(TOMORROW, "C35", 1, 6)])["C35"]
    assert source in mark.source
    assert (mark.pu == 6) if spot == 40 else (mark.pu < 0.06)


def test_with_no_close_a_hundredfold_premium_is_judged_by_the_other_trades():
    trades = [trade(TODAY, "C35", n, price) for n, price in enumerate([0.06, 0.06, 0.06, 6])]
    assert marks_of([*market(), option("C35", 35), *trades])["C35"].pu == 0.06


def test_a_trade_at_zero_is_quarantined():
    row = marks_of([*market(), option(), trade(TODAY, "C30", 1, 0)])["C30"]
    assert "quarantined" in row.reason


@pytest.mark.parametrize(
    ("events", "kind"),
    [
        (chain() + chain(FAR), None),
        (chain(vols=(36, 32, 33, 29, 29.5)), None),
        (chain(vols=(36, 32, 45, 29, 29.5)), "butterfly"),
        (chain(vols=[60] * 5) + chain(FAR, [25] * 5), "calendar"),
        ([VolGrid(moment(TODAY), "PETR4", day(NEAR), ((30.0, 30.0), (31.0, 80.0)))], "grid"),
    ],
)
def test_surface_arbitrage_is_raised_beyond_the_tolerance(events, kind):
    found = concerns([*market(), *events], SurfaceArbitrage("PETR4"))
    assert [(c.rule, c.subject, kind in c.message, c.observed > c.limit) for c in found] == (
        [("surface_arbitrage", "PETR4", True, True)] if kind else []
    )


def second_day(*more):
    events = [*market(), option(), quote(TODAY, "C30", "vol", 30), *more]
    today = ledger_of([*events, quote(TOMORROW, "C30", "vol", 35)]).cycle().day
    ((resolved, batch),) = today.batches(today.slots_of(["C30"]))
    parts = resolved.block.attribute(batch, today.market.last_close("C30"), today.market)
    return today, resolved.block.working(batch, today.market), parts


def test_a_move_is_split_by_successive_revaluation():
    today, working, parts = second_day(*market(TOMORROW, spot=31, di=15.5))
    steps = [premium(30), premium(30, days=20), premium(30, days=20, di=15.5)]
    steps += [premium(31, days=20, di=15.5), premium(31, vol=35, days=20, di=15.5)]
    names = ("carry", "rate", "spot", "volatility")
    expected = {name: steps[n + 1] - steps[n] for n, name in enumerate(names)}
    assert parts == pytest.approx(expected, abs=1e-6)
    assert today.carried(["C30"]) == {"C30": pytest.approx(steps[1])}
    figures = {row["figure"]: row["value"] for row in working}
    assert (figures["business days"], figures["DI rate %"]) == (20, pytest.approx(15.5))
    assert figures["European premium"] == pytest.approx(steps[-1])


def test_a_split_is_no_move_of_the_spot():
    split = CorporateAction("1", "PETR4", day(TOMORROW), bonus=100.0)
    today, _, parts = second_day(split, *market(TOMORROW, spot=15))
    half = premium(30, days=20) / 2
    assert (parts["corporate_action"], parts["spot"]) == pytest.approx((-half, 0), abs=1e-9)
    assert today.carried(["C30"]) == {"C30": pytest.approx(half)}


@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_events_ends_in_the_marks_of_a_fresh_engine(seed):
    rng = random.Random(seed)
    events = [*market(), *chain(), *chain(FAR), option("X", 31, MIDDLE)]
    events += [option(f"A{k}", k, MIDDLE, "put", style="american") for k in (29, 31, 40)]
    events += [CorporateAction("1", "PETR4", day(TODAY), dividend=0.1)]
    for number in range(2, 22):
        when = (moment(TODAY) + dt.timedelta(seconds=7 * number)).strftime("%Y-%m-%d %H:%M:%S")
        name, price = rng.choice([(f"{NEAR}/30", 1.3), (f"{FAR}/32", 1.4), ("A31", 1.9)])
        events += [trade(when, name, number, price + rng.uniform(-0.1, 0.1))]
        events += [trade(when, "PETR4", number, rng.uniform(29.8, 30.2))]
        events += [curve(when, "PRE", {21: 14.9, 63: rng.uniform(14, 15)})][: number % 3 == 0]
    ledger = ledger_of([])
    for event in events if seed == 0 else rng.sample(events, len(events)):
        republished(ledger, [event])
    assert ledger.latest["A29"].source == "smile"
    assert timeless(ledger.latest) == timeless(marks_of(events))


def test_a_volatility_override_leaves_the_payoff_at_expiry():
    override = Override(moment(NEAR), "C30", "vol", 30.0, "committee", "test", day(NEAR))
    assert marks_of([*market(NEAR, spot=31), option(), override])["C30"].pu == 1


@pytest.mark.parametrize(
    ("smile", "shape"), [("liquid_ssvi", "5 strikes, SSVI"), ("all_trades", "5 series, ")]
)
def test_the_inputs_of_a_smile_describe_themselves(smile, shape):
    events = [policy(smile=smile), *past_closes([0.01, -0.01] * 11), *market(), *chain()]
    today = ledger_of([*events, option(expiry=FAR)]).cycle().day.market
    needs = [SectionAt("PETR4", day(FAR), published=False)]
    for need in needs:
        needs += [key for key in today.graph.reads_of(need) if isinstance(key, Need)]
    lines = "\n".join(need.describe(today.get(need)) for need in needs)
    assert "from the nearest expiry" in lines
    assert f"smile of PETR4 to {NEAR}: {shape}" in lines
    assert f"implied volatility of {NEAR}/26: 36% from 1 trades" in lines

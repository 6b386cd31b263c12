"""Quotes against each other, frozen feeds, and what is at stake. The data is synthetic."""

import math
import random

import pytest

from apreco.pricers.conventions.calendars import calendar_on
from apreco.schemas.events import Fixing, VolGrid
from apreco.schemas.policy import AlertPolicy, OptionPolicy
from apreco.schemas.rows import Stake
from apreco.schemas.terms import EquityOption
from apreco.streams.engine.control import Control
from tests.streams.engine.control.desk import TODAY, YESTERDAY, Desk, alerts_of, policy, said
from tests.support import close_of, closing, curve, day, instrument, moment, position, quote

PILLARS = {"DI1F27": 13.7, "DI1F28": 13.1, "DI1F29": 13.0, "DI1F30": 13.2, "DI1F32": 13.4}
SHARES = [f"S{number}" for number in range(12)]
LTN = "LTN-2032-01-01"


def closes(date, field, values, **more):
    return [closing(date, name, field, value, **more) for name, value in values.items()]


def alerts(*events):
    return alerts_of(close_of(events))


def found(*events):
    return [(each.rule, each.subject) for each in alerts(*events)]


@pytest.mark.parametrize("pillar", ["DI1F27", "DI1F28", "DI1F29"])
def test_one_pillar_that_moves_alone_is_named_and_its_neighbours_are_not(pillar):
    before = closes(YESTERDAY, "rate", PILLARS)
    shifted = {name: rate + 0.1 for name, rate in PILLARS.items()}
    assert found(*before, *closes(TODAY, "rate", shifted)) == []
    [alert] = alerts(*before, *closes(TODAY, "rate", shifted | {pillar: shifted[pillar] - 0.5}))
    assert (alert.rule, alert.subject, alert.observed) == ("out_of_line", pillar, -0.5)


@pytest.mark.parametrize(
    "others",
    [
        closes(TODAY, "rate", PILLARS),
        [curve(f"{TODAY} 10:00", "PRE", {252: 13.7, 2520: 13.4})],
        closes(TODAY, "rate", {"LTN-2029-01-01": 13.0, "LTN-2030-01-01": 13.2}),
    ],
    ids=["futures", "a published curve", "other bonds"],
)
def test_a_first_rate_typed_as_a_fraction_is_out_of_line(others):
    assert found(*others, closing(TODAY, LTN, "rate", 13.4954)) == []
    assert found(*others, closing(TODAY, LTN, "rate", 0.134954)) == [("out_of_line", LTN)]


@pytest.mark.parametrize("own", [{"low": 37.9, "high": 39.0}, {"average": 38.4}])
def test_a_first_price_is_held_to_the_days_own_figures(own):
    figures = [closing(TODAY, "PETR4", field, value) for field, value in own.items()]
    assert found(*figures, closing(TODAY, "PETR4", "price", 38.5)) == []
    assert found(*figures, closing(TODAY, "PETR4", "price", 35.8)) == [("out_of_line", "PETR4")]


def test_a_move_that_the_market_shares_is_quiet_and_one_against_it_is_not():
    days = calendar_on(day(TODAY)).days_between(day("2025-12-01"), day(TODAY))[-21:]
    history = [
        closing(str(date), share, "price", 100 * math.exp(0.01 * (number % 2)))
        for number, date in enumerate(days)
        for share in SHARES
    ]
    today = closes(TODAY, "price", dict.fromkeys(SHARES, 96.0) | {"S3": 101.0})
    assert found(*history, *today) == [("out_of_line", "S3")]
    every_move = policy(alerts=AlertPolicy(confirmed_moves="alert"))
    assert ("price_band", "asset class equity") in found(every_move, *history, *today)


def test_a_frozen_source_is_one_alert_beside_a_live_one():
    prices = dict.fromkeys(SHARES[:3], 50.0)
    before = *closes(YESTERDAY, "rate", PILLARS), *closes(YESTERDAY, "price", prices)
    live = closes(TODAY, "price", prices | {"S0": 50.5}, source="B")
    [alert] = alerts(*before, *live, *closes(TODAY, "rate", PILLARS, source="A"))
    assert (alert.rule, alert.subject, alert.instruments) == (
        "frozen_feed",
        "source A",
        (*PILLARS,),
    )


def test_an_alert_gives_each_funds_reais_and_ranks_by_them():
    book = [("F1", "S0", 100), ("F1", "S1", 1000), ("F2", "S1", -3000)]
    held = [position(YESTERDAY, *each) for each in book]
    before = closes(YESTERDAY, "price", {"S0": 100, "S1": 10})
    both = alerts(*held, *before, *closes(TODAY, "price", {"S0": 120, "S1": 12}))
    assert [(x.touches, x.at_stake) for x in sorted(both, key=lambda x: x.rank)] == [
        (("S1",), (Stake("F2", 6000), Stake("F1", 2000))),
        (("S0",), (Stake("F1", 2000),)),
    ]


def test_a_pillar_that_nobody_holds_alerts_for_what_rests_on_it():
    wrong = closes(TODAY, "rate", PILLARS | {"DI1F30": 13.9})
    share = position(TODAY, "F1", "S0", 1), closing(TODAY, "S0", "price", 10)
    assert found(*share, *wrong) == []
    closed = close_of([*share, *wrong, position(TODAY, "F2", "LTN-2030-01-01", 1000)])
    [alert] = alerts_of(closed)
    assert (alert.subject, alert.touches) == ("DI1F30", ("LTN-2030-01-01",))
    pu = closed.prices["LTN-2030-01-01"].pu
    assert alert.at_stake[0].reais == pytest.approx(1000 * pu * 0.005 * 3.87 / 1.139, rel=0.02)


def test_a_wrong_bond_puts_at_stake_the_held_bond_that_follows_it_and_no_other():
    rates = {f"NTN-B-{year}-08-15": 7.5 for year in (2028, 2030, 2032, 2040, 2050)}
    held, other = "NTN-B-2032-08-15", "LTN-2030-01-01"
    quoted = {name: 7.51 for name in rates if name != held} | {"NTN-B-2030-08-15": 8.01}
    closed = close_of(
        [
            *(Fixing("VNA_NTNB", day(each), 4_600.0) for each in (YESTERDAY, TODAY)),
            *(position(YESTERDAY, "F1", name, 1000) for name in (held, other)),
            *closes(YESTERDAY, "rate", rates | PILLARS),
            *closes(TODAY, "rate", quoted | {x: rate + 0.01 for x, rate in PILLARS.items()}),
        ]
    )
    [alert] = [each for each in alerts_of(closed) if each.subject == "NTN-B-2030-08-15"]
    assert alert.touches == (held,)
    assert alert.at_stake[0].reais == pytest.approx(1000 * 50 * abs(closed.prices[held].dv01))


def test_frozen_futures_put_in_doubt_all_that_rests_on_them():
    days = [closes(each, "rate", PILLARS) for each in (YESTERDAY, TODAY)]
    closed = close_of([position(YESTERDAY, "F1", "LTN-2030-01-01", 1000), *days[0], *days[1]])
    [alert] = [each for each in alerts_of(closed) if each.rule == "frozen_feed"]
    value = 1000 * closed.prices["LTN-2030-01-01"].pu
    assert alert.at_stake == (Stake("F1", pytest.approx(value, abs=0.01)),)


def test_a_held_pillar_has_its_change_of_pu_at_stake():
    wrong = closes(TODAY, "rate", PILLARS | {"DI1F30": 13.9})
    closed = close_of([*wrong, position(TODAY, "F1", "DI1F30", 10)])
    [alert] = [each for each in alerts_of(closed) if each.rule == "out_of_line"]
    loss = 10 * closed.prices["DI1F30"].pu * 0.005 * 3.87 / 1.139
    assert alert.at_stake[0].reais == pytest.approx(loss, rel=0.02)


def test_an_lfts_spread_is_judged_on_its_own_scale():
    rates = {f"LFT-{2027 + n}-03-01": 0.09 + 0.01 * n for n in range(6)}
    vna = Fixing("VNA_LFT", day(TODAY), 18_000.0)
    assert found(vna, *closes(TODAY, "rate", rates)) == []
    wrong = closes(TODAY, "rate", rates | {"LFT-2029-03-01": 0.0011})
    assert found(vna, *wrong) == [("out_of_line", "LFT-2029-03-01")]


def test_a_bonds_rate_that_repeats_to_four_decimals_is_named_though_it_lies_between():
    rates = {f"LTN-{2027 + n}-01-01": 13.1234 + 0.1 * n for n in range(3)}
    moved = {name: rate + 0.02 * (n - 1) for n, (name, rate) in enumerate(rates.items())}
    both = *closes(YESTERDAY, "rate", rates), *closes(TODAY, "rate", moved)
    assert found(*both) == [("out_of_line", "LTN-2028-01-01")]


def test_an_arbitrage_just_back_within_its_limit_stays_open():
    def grid(minute, wing):
        points = (30.0, 30.0), (31.0, wing)
        return VolGrid(moment(f"{TODAY} 10:{minute:02}"), "PETR4", day("2026-03-31"), points)

    def gain(wing):
        tiny = policy(options=OptionPolicy(arbitrage_tolerance=0.001))
        return Desk(tiny, *market).send(grid(1, wing))[0].observed

    call = instrument("C30", EquityOption("PETR4", "call", 30.0, day("2026-03-31")))
    opening = f"{TODAY} 10:00"
    market = call, curve(opening, "PRE", {63: 14.9}), quote(opening, "PETR4", "price", 30)
    market += (quote(opening, "C30", "vol", 30),)
    limit = (gain(80.0) + gain(78.0)) / 2
    desk = Desk(policy(options=OptionPolicy(arbitrage_tolerance=limit)), *market)
    assert said(desk.send(grid(1, 80.0))) == [("open", "surface_arbitrage", "PETR4")]
    assert desk.send(grid(2, 78.0)) == []
    assert said(desk.send(grid(3, 30.0))) == [("resolved", "surface_arbitrage", "PETR4")]


def test_a_neighbours_tick_resolves_a_pillar():
    desk = Desk(*(quote(f"{TODAY} 10:00", x, "rate", rate) for x, rate in PILLARS.items()))
    moved = [quote(f"{TODAY} 10:01", x, "rate", 13.9) for x in ("DI1F30", "DI1F32")]
    assert said(desk.send(moved[0])) == [("open", "out_of_line", "DI1F30")]
    assert said(desk.send(moved[1])) == [("resolved", "out_of_line", "DI1F30")]


@pytest.mark.parametrize("seed", range(3))
def test_following_peers_finds_what_a_fresh_look_finds(seed):
    pick, seen = random.Random(seed).choice, set()
    desk = Desk(
        policy(alerts=AlertPolicy(resolve_below=1.0, group_from=1000)),
        *closes(YESTERDAY, "rate", PILLARS),
        *closes(YESTERDAY, "price", dict.fromkeys(SHARES, 100.0)),
        *(quote(f"{TODAY} 09:59", share, "price", 100.1) for share in SHARES),
    )
    for minute in range(60):
        when, pillar = f"{TODAY} 10:{minute:02}", pick([*PILLARS])
        rate = PILLARS[pillar] + pick((0, 0, 0.5))
        events = [
            quote(when, pillar, "rate", rate, closing=pick((True, False))),
            quote(when, LTN, "rate", pick((13.5, 0.135))),
            quote(when, pick(SHARES), pick(("price", "average")), pick((100, 101, 108))),
            position(when, "F1", pick(("S0", LTN, "LTN-2030-01-01")), pick((0, 1))),
        ]
        desk.send(pick(events))
        fresh = Control()
        fresh.observe(desk.ledger.cycle().day, (), ())
        assert desk.control.open.keys() == fresh.open.keys()
        seen |= {rule for rule, _ in desk.open}
    assert "out_of_line" in seen

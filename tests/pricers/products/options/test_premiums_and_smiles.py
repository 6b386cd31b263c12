"""What outranks a trade, and smiles from every series. The market is synthetic."""

import math
import random

import pytest

from apreco.schemas.editions import FIRST_EDITION
from apreco.schemas.rows import Unpriced
from tests.pricers.products.options.test_family import (
    DAYS,
    FAR,
    NEAR,
    TODAY,
    chain,
    market,
    option,
    past_closes,
    policy,
    premium,
)
from tests.support import (
    close_of,
    closing,
    day,
    in_batches,
    ledger_of,
    live_marks,
    marks_of,
    quote,
    timeless,
    trade,
)

EVE = "2026-02-27"


def traded(strike, right, vol=30, spot=30, expiry=NEAR, trades=1):
    name, price = f"{right}{strike}/{expiry}", premium(spot, strike, vol, DAYS[expiry], right)
    counted = quote(TODAY, name, "trades", trades)
    return [
        option(name, strike, expiry, right, style="european"),
        counted,
        trade(TODAY, name, 1, price),
    ]


@pytest.mark.parametrize("trades", [2, 500])
def test_the_closing_reference_premium_outranks_the_days_trades(trades):
    events = [
        *market(),
        option(),
        trade(TODAY, "C30", 1, 1.5),
        quote(TODAY, "C30", "trades", trades),
    ]
    mark = marks_of([*events, closing(TODAY, "C30", "reference", 1.2)])["C30"]
    assert (mark.pu, mark.source) == (1.2, "reference_premium")


@pytest.mark.parametrize("tick", [quote, closing])
@pytest.mark.parametrize(
    ("terms", "floor"),
    [
        ({"strike": 25}, 30 - 25 / 1.149 ** (21 / 252)),
        ({"strike": 35, "right": "put", "style": "european"}, 35 / 1.149 ** (21 / 252) - 30),
        ({"strike": 35, "right": "put", "style": "american"}, 5),
    ],
)
def test_a_price_under_the_floor_is_lifted_to_it(tick, terms, floor):
    mark = marks_of([*market(), option(**terms), tick(TODAY, "C30", "price", 4.0)])["C30"]
    assert (mark.pu, mark.source) == (round(floor, 6), "no_arbitrage_floor")


def test_an_earlier_days_spot_lifts_no_price():
    events = [*market(EVE), option(strike=25), closing(TODAY, "C30", "price", 4.0)]
    assert marks_of(events)["C30"].pu == 4


@pytest.mark.parametrize(
    ("right", "spot", "delta"), [("call", 31, 1), ("put", 29, -1), ("put", 31, 0)]
)
def test_an_option_has_a_delta_on_its_last_day(right, spot, delta):
    assert marks_of([*market(NEAR, spot), option(right=right)])["C30"].delta == delta


def test_series_that_are_not_liquid_make_a_smile_unless_the_policy_is_the_old_one():
    events = [*market(), option(), *traded(29, "put"), *traded(31, "call")]
    mark = marks_of(events)["C30"]
    assert (mark.source, mark.vol) == ("smile", pytest.approx(30))
    assert isinstance(marks_of([policy(smile="liquid_ssvi"), *events])["C30"], Unpriced)


@pytest.mark.parametrize("right", ["call", "put"])
@pytest.mark.parametrize("strike", [28.5, 30.5, 32.5])
def test_a_smile_is_on_the_forward_that_parity_implies(right, strike):
    lent = 30 * math.exp(-0.08 * 63 / 252)  # A stock loan's fee of 8% a year.
    sides = [(k, side) for k in (28, 29, 30, 31, 32, 33) for side in ("call", "put")]
    series = [x for k, side in sides for x in traded(k, side, spot=lent, expiry=FAR)]
    mark = marks_of([*market(), *series, option("X", strike, FAR, right, style="european")])["X"]
    assert mark.pu == pytest.approx(premium(lent, strike, 30, 63, right), abs=0.01)


def test_one_stray_trade_hardly_moves_a_smile_of_many():
    series = [x for k in (28, 29, 31, 32) for x in traded(k, "call", trades=50)]
    mark = marks_of([*market(), *series, *traded(30.5, "call", vol=45), option()])["C30"]
    assert mark.vol == pytest.approx(30, abs=0.3)


@pytest.mark.parametrize(
    "long_run",
    [
        past_closes([sign * 0.2 / math.sqrt(252) for sign in (1, -1) * 15]),
        [*market(EVE), closing(EVE, "C30", "vol", 20)],
    ],
    ids=["history", "last close"],
)
def test_a_short_expirys_volatility_fades_in_long_ones(long_run):
    events = [*long_run, *market(), *traded(30, "call", vol=80), option(expiry="2028-03-01")]
    mark = marks_of(events)["C30"]
    assert mark.source == "smile"
    assert 20 < mark.vol < 40


@pytest.mark.parametrize("seed", range(4))
def test_a_smile_does_not_depend_on_the_order_of_events(seed):
    rng = random.Random(seed)
    sides = [(k, side) for k in range(28, 33) for side in ("call", "put")]
    series = [x for k, side in sides for x in traded(k, side, rng.uniform(25, 40))]
    events = [*market(), *series, option("X", 30.5), option("Y", 33, FAR)]
    assert timeless(live_marks(in_batches(rng, rng.sample(events, len(events)), 4))) == timeless(
        marks_of(events)
    )


def test_a_close_and_the_open_days_behind_it_follow_its_edition():
    events = [*market(), *chain(), option("X", 31), *market("2026-03-03")]
    old = close_of([policy(smile="liquid_ssvi"), *events], "2026-03-03")
    ledger = ledger_of(events)
    ledger.cycle()
    assert ledger.close(day("2026-03-03"), edition=FIRST_EDITION).digest == old.digest
    assert ledger.close(day("2026-03-03")).digest == old.digest, "a revision keeps the edition"
    assert close_of(events, "2026-03-03").digest != old.digest

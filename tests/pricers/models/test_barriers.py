import itertools

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from apreco.pricers.models import barriers
from apreco.pricers.models.barriers import Barriers

TODAY = ql.Date(6, 2, 2026)
KINDS = {
    (1, True): ql.Barrier.DownIn,
    (1, False): ql.Barrier.DownOut,
    (-1, True): ql.Barrier.UpIn,
    (-1, False): ql.Barrier.UpOut,
}


def quantlib(sign, spot, strike, years, rate, carry, level, side, knocks_in, rebate, _, vol):
    """The barrier option or, with no level, the vanilla."""
    ql.Settings.instance().evaluationDate = TODAY
    count = ql.Actual360()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        *(
            ql.YieldTermStructureHandle(ql.FlatForward(TODAY, r, count))
            for r in (rate - carry, rate)
        ),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, count)),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if sign > 0 else ql.Option.Put, strike)
    exercise = ql.EuropeanExercise(TODAY + round(360 * years))
    if level is None:
        option = ql.VanillaOption(payoff, exercise)
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    else:
        option = ql.BarrierOption(KINDS[side, knocks_in], level, rebate, payoff, exercise)
        option.setPricingEngine(ql.AnalyticBarrierEngine(process))
    return option


def arrays(rows):
    *columns, vol = (np.array(column) for column in zip(*rows, strict=True))
    return Barriers(*columns), vol


def random_options(seed, size=2000):
    rng = np.random.default_rng(seed)
    sign, side = rng.choice([-1.0, 1.0], (2, size))
    strike, level = 100 * np.exp(rng.normal(0, 0.3, size)), 100 * np.exp(-side * rng.random(size))
    years, rate = rng.uniform(1 / 252, 5, size), rng.uniform(0, 0.3, size)
    no, spot, carry = np.zeros(size, dtype=bool), np.full(size, 100.0), rng.uniform(-0.1, 0.3, size)
    options = Barriers(sign, spot, strike, years, rate, carry, level, side, no, 0 * spot, ~no)
    return options, np.exp(rng.uniform(np.log(0.002), np.log(2), size))


def test_all_eight_barriers_with_rebate_match_quantlib_on_a_grid():
    grid = itertools.product(
        (1, -1),
        (70.0, 95.0, 100.0, 105.0, 140.0),
        (2 / 360, 0.25, 3.0),
        ((0.14, 0.14), (0.14, 0.08), (0.05, 0.0), (0.02, -0.03)),
        ((75.0, 1), (95.0, 1), (99.9, 1), (100.1, -1), (105.0, -1), (130.0, -1)),
        (True, False),
        (0.0, 3.0),
        (0.08, 0.3, 0.9),
    )
    rows = [
        (sign, 100.0, strike, years, *rates, *barrier, knocks_in, rebate, True, vol)
        for sign, strike, years, rates, barrier, knocks_in, rebate, vol in grid
    ]
    expected = [quantlib(*row).NPV() for row in rows]
    assert len(rows) == 8640
    assert barriers.price(*arrays(rows)) == pytest.approx(expected, abs=1e-9, rel=0)


def test_knock_in_plus_knock_out_has_the_vanillas_price_and_greeks():
    for sign, (level, side) in itertools.product((1, -1), ((85.0, 1), (120.0, -1))):
        market = (sign, 100.0, 103.0, 0.5, 0.14, 0.09)
        options, vol = arrays([(*market, level, side, k, 0.0, True, 0.25) for k in (True, False)])
        both = [each.sum() for each in barriers.greeks(options, vol, np.array([True, True]))]
        vanilla = quantlib(*market, None, side, True, 0.0, True, 0.25)
        figures = ("NPV", "delta", "gamma", "vega", "theta", "rho")
        assert both == pytest.approx([getattr(vanilla, name)() for name in figures], rel=1e-5)


def test_rebates_at_expiry_of_a_knock_in_and_a_knock_out_add_up_to_a_bond():
    bare, vol = random_options(1)
    paying = bare._replace(rebate=bare.rebate + 7, rebate_at_touch=bare.knocks_in)
    rebates = sum(
        barriers.price(paying._replace(knocks_in=kind), vol)
        - barriers.price(bare._replace(knocks_in=kind), vol)
        for kind in (bare.knocks_in, ~bare.knocks_in)
    )
    assert rebates == pytest.approx(7 * np.exp(-bare.rate * bare.years), abs=1e-8)


def test_premiums_stay_finite_and_positive_down_to_a_pegged_currencys_volatility():
    options, vol = random_options(2)
    for kind in (options.knocks_in, ~options.knocks_in):
        premiums = barriers.price(options._replace(knocks_in=kind), vol)
        assert np.isfinite(premiums).all()
        assert premiums.min() > -1e-9

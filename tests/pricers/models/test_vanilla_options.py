"""Prices, Greeks and implied volatilities, on seeded synthetic contracts."""

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from apreco.pricers.models import vanilla_options
from apreco.pricers.models.black import Contracts
from apreco.pricers.models.vanilla_options import Refusal

TODAY = ql.Date(2, 1, 2020)
SCALE = 360 / 252  # QuantLib counts days over 360; scaled inputs make that days over 252.


def one(sign, spot, strike, days, rate, on_future=False, american=False):
    values = (float(sign), float(spot), float(strike), days / 252, rate, on_future, american)
    return Contracts(*(np.array([value]) for value in values))


def sample(seed, size, american=False, deviations=2.5):
    """Strike 100; 1 day to 3 years; volatility 10% to 150%; rate 1% to 25%."""
    random = np.random.default_rng(seed)
    years = np.exp(random.uniform(0, np.log(757), size)).astype(int) / 252
    vol = np.exp(random.uniform(np.log(0.1), np.log(1.5), size))
    spot = 100 * np.exp(random.uniform(-deviations, deviations, size) * vol * np.sqrt(years))
    sign = -np.ones(size) if american else random.choice([-1.0, 1.0], size)
    on_future = (random.random(size) < 0.3) & (not american)
    rate, strike = random.uniform(0.01, 0.25, size), np.full(size, 100.0)
    return Contracts(sign, spot, strike, years, rate, on_future, np.full(size, american)), vol


def quantlib_put(spot, years, rate, vol):
    ql.Settings.instance().evaluationDate = TODAY
    count = ql.Actual360()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate * SCALE, count)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol * SCALE**0.5, count)
        ),
    )
    exercise = ql.AmericanExercise(TODAY, TODAY + round(years * 252))
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 100.0), exercise)
    scheme = ql.QdFpAmericanEngine.highPrecisionScheme()
    option.setPricingEngine(ql.QdFpAmericanEngine(process, scheme))
    return option.NPV()


def test_worked_example_discounts_at_the_log_of_the_di_rate():
    rate, vol = np.log(1.149), np.array([0.3])
    assert vanilla_options.price(one(1, 30, 30, 21, rate), vol).round(6) == 1.211992
    assert vanilla_options.price(one(-1, 30, 30, 21, rate), vol).round(6) == 0.866764


def test_european_prices_and_greeks_match_quantlib():
    contracts, vols = sample(1, 500)
    ours = np.array(vanilla_options.greeks(contracts, vols)).T
    for row, vol, sign, spot, strike, years, rate, on_future, _ in zip(
        ours, vols, *contracts, strict=True
    ):
        discount = np.exp(-rate * years)
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if sign > 0 else ql.Option.Put, strike)
        forward = spot if on_future else spot / discount
        black = ql.BlackCalculator(payoff, forward, vol * years**0.5, discount)
        # A future stays put when the rate moves, as a share would if its yield moved too.
        rho = black.rho(years) + (black.dividendRho(years) if on_future else 0)
        theirs = black.value(), black.delta(spot), black.gamma(spot), black.vega(years)
        assert row == pytest.approx((*theirs, black.theta(spot, years), rho), abs=1e-9, rel=0)


def test_american_puts_match_quantlib_to_a_millionth_of_the_strike():
    puts, vols = sample(2, 200, american=True)
    theirs = list(map(quantlib_put, puts.spot, puts.years, puts.rate, vols))
    assert vanilla_options.price(puts, vols) == pytest.approx(theirs, abs=1e-4, rel=0)


@pytest.mark.parametrize(
    ("spot", "days", "rate", "vol"),
    [(100, 63, 0.14, 0.3), (92, 126, 0.14, 0.35), (115, 252, 0.05, 0.5), (80, 504, 0.1, 0.45)],
)
def test_american_greeks_match_differences_of_quantlib_prices(spot, days, rate, vol):
    def at(ds=0.0, dd=0, dr=0.0, dv=0.0):
        return quantlib_put(spot + ds, (days + dd) / 252, rate + dr, vol + dv)

    ours = vanilla_options.greeks(one(-1, spot, 100, days, rate, american=True), np.array([vol]))
    theirs = (
        at(),
        (at(ds=0.05) - at(ds=-0.05)) / 0.1,
        (at(ds=0.05) - 2 * at() + at(ds=-0.05)) / 0.05**2,
        (at(dv=1e-3) - at(dv=-1e-3)) / 2e-3,
        (at(dd=-1) - at(dd=1)) * 126,
        (at(dr=1e-3) - at(dr=-1e-3)) / 2e-3,
    )
    assert np.ravel(ours) == pytest.approx(theirs, rel=2e-4)


def test_a_deep_american_put_is_exercised():
    figures = vanilla_options.greeks(one(-1, 20, 30, 63, 0.14, american=True), np.array([0.3]))
    assert np.ravel(figures).tolist() == [10, -1, 0, 0, 0, 0]


@pytest.mark.parametrize(("sign", "rate"), [(1, 0.14), (-1, 0.0), (-1, -0.01)])
def test_early_exercise_adds_nothing_to_a_call_or_with_no_interest(sign, rate):
    vol = np.array([0.3])
    american = vanilla_options.price(one(sign, 28, 30, 63, rate, american=True), vol)
    assert american == vanilla_options.price(one(sign, 28, 30, 63, rate), vol)


def test_american_puts_keep_their_bounds_on_extreme_inputs():
    puts, vols = sample(3, 400, american=True)
    random = np.random.default_rng(3)
    vols = np.exp(random.uniform(np.log(1e-6), np.log(20), 400))
    puts = puts._replace(rate=np.exp(random.uniform(np.log(1e-8), np.log(2), 400)))
    figures = vanilla_options.greeks(puts, vols)
    european = vanilla_options.price(puts._replace(american=~puts.american), vols)
    assert np.isfinite(figures).all()
    assert (figures.price >= np.maximum(european, puts.payoff()) - 1e-4).all()
    assert (figures.price <= puts.strike).all()


def test_implied_vol_is_exact_far_into_the_wings():
    contracts, vols = sample(4, 5000, deviations=25)
    forward = contracts.prepaid() / contracts.discount()
    out_of_the_money = contracts._replace(sign=np.where(forward < 100, 1.0, -1.0))
    premiums = vanilla_options.price(out_of_the_money, vols)
    assert premiums.min() < 1e-100
    assert np.abs(vanilla_options.implied_vol(out_of_the_money, premiums).vol - vols).max() < 1e-10


def test_implied_vol_recovers_quantlib_premiums_on_both_sides_of_the_money():
    contracts, vols = sample(5, 500)
    forwards, discounts = contracts.prepaid() / contracts.discount(), contracts.discount()
    deviations = vols * np.sqrt(contracts.years)
    premiums = np.array(
        [
            ql.blackFormula(int(sign), 100.0, *inputs)
            for sign, *inputs in zip(contracts.sign, forwards, deviations, discounts, strict=True)
        ]
    )
    implied = vanilla_options.implied_vol(contracts, premiums)
    informative = premiums - implied.floor > 1e-3
    assert informative.sum() > 400
    assert np.abs(implied.vol - vols)[informative].max() < 1e-10


def test_american_implied_vol_inverts_the_american_price():
    puts, vols = sample(6, 200, american=True)
    premiums = vanilla_options.price(puts, vols)
    implied, exercised = vanilla_options.implied_vol(puts, premiums), premiums == puts.payoff()
    assert 0 < exercised.sum() < 100
    assert (implied.refusal[exercised] == Refusal.UNDER_FLOOR).all()
    assert np.abs(implied.vol - vols)[~exercised].max() < 1e-10


@pytest.mark.parametrize(
    ("contract", "premium", "refusal"),
    [
        (one(1, 40, 30, 21, np.log(1.149)), 10.20, Refusal.UNDER_FLOOR),
        (one(1, 30, 40, 21, 0.14), 0.0, Refusal.UNDER_FLOOR),
        (one(1, 40, 30, 21, 0.14), 40.0, Refusal.OVER_CAP),
        (one(-1, 20, 30, 21, 0.14), 29.9, Refusal.OVER_CAP),
        (one(-1, 20.1, 30.3, 21, 0.14, american=True), 10.2, Refusal.UNDER_FLOOR),
        (one(-1, 20, 30, 21, 0.14, american=True), 29.999, Refusal.OVER_CAP),
        (one(1, 40, 30, 0, 0.14), 10.5, Refusal.EXPIRED),
    ],
)
def test_a_premium_with_no_volatility_is_refused_by_name(contract, premium, refusal):
    implied = vanilla_options.implied_vol(contract, np.array([premium]))
    assert implied.refusal.tolist() == [refusal]
    assert np.isnan(implied.vol).all()


@pytest.mark.parametrize("american", [False, True])
def test_a_row_does_not_depend_on_the_others(american):
    contracts, vols = sample(7, 41, american)
    figures = np.array(vanilla_options.greeks(contracts, vols))
    implied = vanilla_options.implied_vol(contracts, figures[0]).vol
    assert np.array_equal(vanilla_options.price(contracts, vols), figures[0])
    for rows in np.split(np.random.default_rng(7).permutation(41), [1, 2, 3, 5, 8, 17]):
        part = contracts.take(rows)
        assert np.array_equal(vanilla_options.greeks(part, vols[rows]), figures[:, rows])
        alone = vanilla_options.implied_vol(part, figures[0, rows]).vol
        assert np.array_equal(alone, implied[rows], equal_nan=True)

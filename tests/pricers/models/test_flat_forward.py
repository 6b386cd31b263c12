import random

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from apreco.pricers.market import Missing
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.models.flat_forward import FlatForward, Pillar
from apreco.schemas.events import Clock, Override
from tests.support import closing, curve, day, fixing, ledger_of, moment, quote

EVE, TODAY = "2026-01-09", "2026-01-12"
DAYS = {"DI1J26": 55, "DI1N26": 116, "DI1F27": 243, "DI1F28": 494, "DI1F29": 742}
SETTLED = [closing(EVE, name, "rate", 14.0) for name in DAYS]


def pillars(events):
    di = ledger_of(events).day(day(TODAY))
    di.reprice()
    return {days: each.rate_pct for days, each in di.market.get(DI_CURVE).pillars.items()}


def test_interpolation_gives_b3s_published_point_and_not_the_linear_one():
    b3 = FlatForward({34: Pillar(11.679), 52: Pillar(11.815)})
    assert b3.rate_pct(np.array([40])).round(3).tolist() == [11.738]


@pytest.mark.parametrize("seed", range(5))
def test_discounts_are_quantlibs_log_linear_ones_also_past_either_end(seed):
    rng, today = random.Random(seed), ql.Date(12, 1, 2026)
    rates = {days: rng.uniform(10, 15) for days in sorted(rng.sample(range(5, 3000), 8))}
    theirs = ql.DiscountCurve(
        [today, *(today + days for days in rates)],
        [1.0, *((1 + rate / 100) ** (-days / 252) for days, rate in rates.items())],
        ql.Actual360(),
    )
    days = np.arange(0, 4000, 3)
    ours = FlatForward({days: Pillar(rate) for days, rate in rates.items()}).discount(days)
    assert ours == pytest.approx([theirs.discount(today + int(n), True) for n in days], rel=1e-9)


def test_a_flat_end_holds_the_last_rate():
    flat = FlatForward({100: Pillar(10.0), 200: Pillar(12.0)}, flat_end=True)
    assert flat.rate_pct(np.array([50, 900])) == pytest.approx([10.0, 12.0])


@pytest.mark.parametrize("said", [quote, closing])
def test_one_contracts_change_moves_the_others_and_fades_past_three_times_its_term(said):
    found = pillars([*SETTLED, said(TODAY, "DI1F27", "rate", 13.741)])
    shares = {55: 3 * 55 / 243, 116: 1, 243: 1, 494: 1, 742: 3 * 243 / 742}
    assert found == pytest.approx({days: 14 - 0.259 * x for days, x in shares.items()}, abs=1e-6)


def test_a_contract_quoted_in_pu_is_a_pillar_and_todays_cdi_is_the_first():
    found = pillars([quote(TODAY, "DI1F27", "price", 88324.26), fixing("CDI", TODAY, 14.9)])
    assert found == {1: 14.9, 243: pytest.approx(13.741, abs=1e-5)}


def test_only_ticks_after_a_published_curve_amend_it_and_none_amends_a_closing_one():
    ticks = [
        quote(f"{TODAY} 10:00", "DI1N26", "rate", 14.5),
        quote(f"{TODAY} 12:00", "DI1F27", "rate", 13.7),
    ]
    noon = (f"{TODAY} 11:00", "PRE", {21: 14.9, 243: 13.0})
    assert pillars([*ticks, curve(*noon)]) == {21: 14.9, 243: 13.7}
    assert pillars([*ticks, curve(*noon, closing=True)]) == {21: 14.9, 243: 13.0}


def test_an_earlier_days_curve_keeps_its_maturities_unless_enough_contracts_closed():
    events = [curve(EVE, "PRE", {1: 14.9, 21: 14.8}), Clock(moment(TODAY))]
    assert pillars(events) == {20: 14.8}
    assert pillars([*events, *SETTLED]) == dict.fromkeys(DAYS.values(), 14.0)


@pytest.mark.parametrize("pu", [1e15, 883242.6, 1e-300])
def test_a_wild_pu_is_no_pillar(pu):
    events = [quote(TODAY, "DI1N26", "rate", 14.5), quote(TODAY, "DI1F27", "price", pu)]
    assert pillars(events) == {116: 14.5}


def test_an_override_is_the_pillar():
    override = Override(moment(TODAY), "DI1F27", "rate", 13.0, "Committee", "Halted", day(TODAY))
    assert pillars([quote(TODAY, "DI1F27", "rate", 13.741), override]) == {243: 13.0}


def test_with_no_input_the_curve_is_named_as_missing():
    with pytest.raises(Missing, match="no PRE curve and no DI1 quote"):
        pillars([fixing("CDI", TODAY, 14.9)])

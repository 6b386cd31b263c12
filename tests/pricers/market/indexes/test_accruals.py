"""Index accruals, against decimal arithmetic done apart."""

import random
from decimal import ROUND_DOWN, Decimal, localcontext

import pytest

from apreco.pricers.market import Missing
from apreco.pricers.market.indexes.monthly import MonthlyFactor
from apreco.pricers.market.indexes.overnight import OvernightFactor
from tests.pricers.products.credit.papers import TODAY, ahead, monthly, overnight, policy
from tests.support import day, fixing, ledger_of

NUMBERS = monthly("IPCA", "2025-09-01", [100, 102, 104.04, 109.242])  # Up 2%, 2% and 5%.
PROJECTION = fixing("IPCA_PROJECTION", "2026-01-01", 1.004)


def accrued(need, *events):
    return ledger_of(events).day(day(TODAY)).market.get(need)


def ipca(start, end, *events, **terms):
    return float(accrued(MonthlyFactor("IPCA", day(start), day(end), **terms), *events).factor)


def test_percent_of_cdi_equals_the_rule_in_decimals():
    rng = random.Random(3)
    rates = [Decimal(rng.randrange(200, 1500)) / 100 for _ in range(200)]
    fixings = [fixing("CDI", ahead(n - 200), rate) for n, rate in enumerate(rates)]
    for percent in ("100", "104.75", "162.7139"):
        with localcontext(prec=50):
            product = Decimal(1)
            for rate in rates:
                daily = round((1 + rate / 100) ** (Decimal(1) / 252) - 1, 8)
                product *= 1 + daily * Decimal(percent) / 100
                product = product.quantize(Decimal("1e-16"), ROUND_DOWN)
        need = OvernightFactor("CDI", day(ahead(-200)), day(TODAY), float(percent))
        assert accrued(need, *fixings).factor == round(product, 8)


def test_a_weekend_fixing_does_not_hide_a_missing_business_day():
    fixings = [x for x in overnight(ahead(-9)) if x.date != day("2026-02-02")]
    need = OvernightFactor("CDI", day(ahead(-9)), day(TODAY))
    with pytest.raises(Missing, match="no CDI fixing for 2026-02-02"):
        accrued(need, *fixings, fixing("CDI", "2026-02-01", 14.9))


@pytest.mark.parametrize(
    ("terms", "factor"),
    [
        ({}, 1.05 * 1.01 ** (16 / 22)),
        ({"pro_rata": "calendar"}, 1.05 * 1.01 ** (22 / 31)),
        ({"pro_rata": "none"}, 1.05),
        ({"unpublished": "last_change"}, 1.05 * 1.05 ** (16 / 22)),
        ({"unpublished": "no_change"}, 1.05),
        ({"lag": 2}, 1.02 * 1.05 ** (16 / 22)),
    ],
)
def test_each_choice_of_a_deed(terms, factor):
    found = ipca("2025-12-15", TODAY, *NUMBERS, PROJECTION, **terms)
    assert found == pytest.approx(factor, abs=2e-8)


def test_a_start_between_anniversaries_takes_the_rest_of_its_month():
    assert ipca("2026-01-08", "2026-01-15", *NUMBERS) == pytest.approx(1.05 ** (5 / 21), abs=1e-8)


def test_an_anniversary_on_the_31st_falls_on_a_short_months_last_day():
    assert ipca("2025-10-31", "2025-11-30", *NUMBERS, anniversary=31) == 1.02


def test_a_gap_is_named_and_never_filled_by_a_projection():
    gapped = [*NUMBERS[:2], NUMBERS[3], fixing("IPCA_PROJECTION", "2025-11-01", 0.3)]
    with pytest.raises(Missing, match="no IPCA fixing for 2025-11-01"):
        ipca("2025-11-15", "2025-12-15", *gapped)
    need = MonthlyFactor("IPCA", day("2025-11-15"), day("2026-01-15"))
    filled = accrued(need, *gapped, policy(prices={"missing_fixing": "repeat_last"}))
    assert filled.factor == Decimal("1.071")
    assert filled.estimated == "IPCA of 2025-11-01 repeats that of 2025-10-01"


def test_a_month_that_is_not_out_needs_its_projection():
    with pytest.raises(Missing, match="no IPCA_PROJECTION fixing for 2026-01-01"):
        ipca("2025-12-15", TODAY, *NUMBERS)

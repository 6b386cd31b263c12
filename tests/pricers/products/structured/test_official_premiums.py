"""B3's reference premiums of 2014-12-12, recomputed by `reconcile` with the premiums withheld."""

import statistics
from collections import Counter

import pytest
from msgspec import structs

from apreco.streams.engine.reconcile import reconcile
from benchmarks import premiums


@pytest.fixture(scope="module")
def official(data):
    return premiums.official_day(data)


@pytest.fixture(scope="module")
def entries(official):
    return premiums.completed(official)


@pytest.fixture(scope="module")
def errors(entries):
    checks, options = premiums.premium_checks(entries), premiums.options_in(entries)
    return {each: premiums.errors_in_ticks(checks, options, each) for each in premiums.PRODUCTS}


def test_reconcile_checks_each_premium_or_says_what_it_lacks(official):
    checks = {c.instrument: c for c in reconcile(official).checks if c.field == "premium"}
    assert len(checks) == 3912
    checked = Counter(name[:3] for name, check in checks.items() if check.result != "unchecked")
    assert checked == {"DOL": 856, "IDI": 706, "INE": 514, "D11": 32, "D12": 86, "D13": 138}
    assert (checks["D12N15C000900"].official, checks["D12N15C000900"].result) == (1562.17, "match")
    assert checks["D12N15C001350"].result == "differs"
    assert "months" in checks["D14F15C001150"].reason
    assert "BGIF15" in checks["BGIF15C012500"].reason


@pytest.mark.parametrize("product", ["Ibovespa future", "DI1, D11 to D13", "DI1, D14 (*)"])
def test_call_less_put_is_b3s_to_a_tick_of_each(errors, product):
    assert max(errors[product][1]) <= 2


@pytest.mark.parametrize(
    ("product", "median_ticks"),
    [("Dollar", 320), ("Ibovespa future", 2.5), ("DI1, D11 to D13", 3.5), ("Live cattle (*)", 0.5)],
)
def test_errors_are_no_larger_than_documented(errors, product, median_ticks):
    assert statistics.median(errors[product][0]) <= median_ticks


@pytest.mark.parametrize(
    ("put", "listed_under"),
    [
        ("DOLF17", "DOLN16"),
        ("DOLN17", "DOLF17"),
        ("DOLF18", "DOLN17"),
        ("DOLF19", "DOLN18"),
        ("DOLN19", "DOLF19"),
    ],
)
def test_dollar_wing_has_the_volatility_that_the_file_lists_an_expiry_earlier(
    official, put, listed_under
):
    """Which shows both the clock of business days, and why the dollar's errors are large."""

    def lowest_put(maturity):
        vols = (e for e in official if getattr(e.event, "field", "") == "vol")
        return min(
            (e for e in vols if e.event.symbol.startswith(f"{maturity}P")),
            key=lambda e: e.event.symbol,
        )

    own, theirs = lowest_put(put), lowest_put(listed_under)
    moved = own._replace(event=structs.replace(own.event, value=theirs.event.value))
    others = [e for e in official if getattr(e.event, "field", "") not in ("vol", "reference")]
    premium = [
        e for e in official if e is not own and getattr(e.event, "symbol", "") == own.event.symbol
    ]
    inputs = [e for e in others if getattr(e.event, "id", own.event.symbol) == own.event.symbol]
    checks = (premiums.premium_checks([*inputs, *premium, vol]) for vol in (own, moved))
    before, after = (1000 * abs(c.ours - c.official) for each in checks for c in each.values())
    assert after < 2 < before

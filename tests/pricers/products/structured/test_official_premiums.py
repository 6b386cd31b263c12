"""B3's reference premiums, recomputed by `reconcile`."""

from collections import Counter

import pytest
from msgspec import structs

from apreco.schemas.editions import FIRST_EDITION
from apreco.schemas.rows import Alert
from apreco.streams.engine.ledger import Ledger
from benchmarks import premiums

DAY = premiums.WITH_A_SURFACE
B3 = {"DOLG15C002825": 12.981, "DOLH15C002925": 14.512, "DOLN15C002900": 83.954}


@pytest.fixture(scope="module")
def of_2015(data):
    return premiums.official_day(data, DAY)


@pytest.fixture(scope="module")
def of_2014(data):
    return premiums.official_day(data, premiums.WITHOUT)


def without_premiums(entries):
    def is_a_premium(event):
        return hasattr(event, "field") and len(event.symbol) == len("DOLG15C002825")

    return [each for each in entries if not is_a_premium(each.event)]


def test_every_dollar_premium_inside_the_published_surface_is_within_a_tick(of_2015):
    checks = premiums.premium_checks(of_2015)
    dollar = Counter(check.result for name, check in checks.items() if name.startswith("DOL"))
    assert dollar == {"match": 89, "unchecked": 140}
    assert "outside the grid's deltas, 10 to 90" in checks["DOLN15C002300"].reason
    assert "no official volatility for IBOV" in checks["INEZ15C030000"].reason


def test_the_check_does_not_read_the_premium(of_2015):
    def raised(entry):
        if getattr(entry.event, "field", "") != "reference":
            return entry
        return entry._replace(event=structs.replace(entry.event, value=entry.event.value + 0.003))

    checks = premiums.premium_checks(list(map(raised, of_2015)))
    assert Counter(check.result for check in checks.values())["differs"] == 89


def test_a_close_with_no_premiums_marks_at_b3s_and_an_old_close_keeps_its_method(of_2015):
    inputs = without_premiums(of_2015)
    prices = Ledger(entries=inputs).close(DAY).prices
    old = Ledger(entries=inputs).close(DAY, edition=FIRST_EDITION).prices
    for name, premium in B3.items():
        assert prices[name].source == "published_grid"
        assert prices[name].pu == pytest.approx(premium, abs=0.001)
        assert old[name].pu != pytest.approx(premium, abs=0.001)


def test_the_bulletin_gives_an_option_its_terms_and_premium_with_no_false_alert(of_2015):
    closed = Ledger(entries=of_2015).close(DAY)
    mark = closed.prices["DOLN15C002300"]
    assert (mark.source, mark.pu, mark.contract_value) == ("reference_premium", 496.061, 24803.05)
    alerts = {(row.rule, row.subject) for row in closed.rows if isinstance(row, Alert)}
    assert ("out_of_line", "DI1F15") not in alerts  # It expired that day, at a rate of zero.
    assert not [each for each in alerts if each[0] == "official_difference"]


def test_reconcile_checks_each_premium_or_says_what_it_lacks(of_2014):
    checks = premiums.premium_checks(of_2014)
    assert len(checks) == 3912
    checked = Counter(name[:3] for name, check in checks.items() if check.result != "unchecked")
    assert checked == {"DOL": 856, "IDI": 706, "INE": 514, "D11": 32, "D12": 86, "D13": 138}
    assert (checks["D12N15C000900"].official, checks["D12N15C000900"].result) == (1562.17, "match")
    assert "months" in checks["D14F15C001150"].reason
    assert "BGIF15" in checks["BGIF15C012500"].reason


def test_call_less_put_is_b3s_to_a_tick_of_each(of_2014):
    worst = {product: max(errors) for product, errors in premiums.parity_errors(of_2014).items()}
    assert worst == pytest.approx(dict.fromkeys(premiums.PRODUCTS, 1), abs=1)


def test_nine_nodes_give_the_premiums_of_strikes_that_they_were_not_fitted_to(of_2014):
    found = premiums.on_withheld_strikes(of_2014)
    matches = [sum(check.result == "match" for check in checks) for checks in found.values()]
    assert all(got >= least for got, least in zip(matches, (160, 117, 40), strict=True))

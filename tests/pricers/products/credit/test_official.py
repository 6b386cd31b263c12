"""SND's PU par histories and ANBIMA's PUs. These are the figures of docs/credit.md."""

import statistics
from collections import Counter

import pytest

from apreco.streams.feeds import load
from benchmarks import debenture_register as register
from benchmarks.debenture_history import compare_all
from benchmarks.debenture_prices import reprice_all

INDEXERS = ("% of DI", "DI +", "IPCA +")


@pytest.fixture(scope="module")
def histories(data):
    return compare_all(data)


def test_pu_par_equals_snds_history_to_six_decimals(histories):
    def counts(indexer):
        group = [each for each in histories if each.indexer == indexer and each.days]
        days, misses = sum(x.days for x in group), sum(len(x.misses) for x in group)
        return len(group), sum(not x.misses for x in group), days, days - misses

    assert [counts(each) for each in INDEXERS] == [
        (13, 13, 4197, 4197),
        (13, 11, 3853, 3797),
        (13, 6, 281, 131),
    ]
    assert sum(each.unusable is not None for each in histories) == 8


def test_other_differences_vanish_on_snds_own_balances_and_index_number(histories):
    left = {x.code: (x.unexplained, str(x.misses[0][0].day)) for x in histories if x.unexplained}
    assert left == {
        "AEGP13": (3, "2020-07-15"),
        "AEGP23": (1, "2020-07-15"),
        "AALR12": (53, "2020-07-15"),
    }


def test_anbimas_pus_follow_from_its_indicative_rates(data):
    done, left_out = reprice_all(data)
    assert Counter(x.indexer for x in done) == {"% of DI": 96, "DI +": 168, "IPCA +": 228}
    assert len(left_out) == 22
    for indexer in INDEXERS:
        assert statistics.median(x.error_bp for x in done if x.indexer == indexer) < 0.00015
    equal = Counter(x.indexer for x in done if x.mark.pu == x.official.pu)
    assert equal == {"% of DI": 81, "DI +": 89, "IPCA +": 4}
    worst = {x.official.code: round(x.error_bp, 2) for x in done if x.error_bp > 0.1}
    assert worst == {"AALR12": 68.21, "PRAS11": 0.91}
    assert statistics.median(x.duration_error_days for x in done) < 0.01


def test_anbimas_pus_follow_from_its_rates_and_snds_register_alone(data):
    files = (register.PRICES, register.REGISTER, *register.SERIES)
    found = register.outcomes([*load([data / x for x in files]), register.stand_in(data)])
    near = [each for each in found if each.cause == register.WITHIN]
    assert (len(near), len(found)) == (813, 1046)
    assert [each for each in found if each.verdict == "confirmed"] == near
    assert max(each.error_bp for each in found if each.verdict == "plausible") < 5


def test_the_registers_rules_hold_on_days_that_they_were_not_found_on(data):
    days = register.other_days(data).values()
    assert [sum(x.cause == register.WITHIN for x in found) for found in days] == [146, 507]
    far = {x.verdict for found in days for x in found if (x.error_bp or 0) > 5}
    assert far == {"contradicted"}


def test_snds_nominal_values_rest_on_a_projection_or_on_the_last_change(data):
    assert register.nominal_values(data) == {"projection": 377, "last_change": 265, "neither": 124}

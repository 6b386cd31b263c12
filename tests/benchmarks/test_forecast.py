import math

import pytest

from benchmarks import forecast
from benchmarks.forecast import Error, summaries


@pytest.mark.parametrize("section", [forecast.bonds_from_futures, forecast.futures_from_futures])
def test_marks_from_real_futures_halve_the_error_of_yesterdays_price(data, section):
    found = summaries(section(data, False))
    assert len(found) >= 3
    for each in found.values():
        assert not each.is_worse
        assert each.ours[0] < each.baseline[0] / 2


def test_a_worse_tail_or_a_missing_price_counts_as_worse():
    errors = [*[Error("tail", 1, 2)] * 5, Error("tail", 9, 2), Error("even", 2, 2)]
    errors += [Error("gap", 1, 2), Error("gap", math.nan, 2)]
    found = {family: each.is_worse for family, each in summaries(errors).items()}
    assert found == {"even": False, "gap": True, "tail": True}

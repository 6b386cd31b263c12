"""B3's trades and closes of 2016-01-04."""

import statistics
from datetime import date

import pytest

from apreco.pricers.market.options.listed_smiles import SliceOf
from apreco.pricers.models import smile
from apreco.pricers.products.options.checks import SurfaceArbitrage
from benchmarks import smile as benchmark


@pytest.fixture(scope="module")
def real(data):
    entries = benchmark.real_entries(data)
    return entries, benchmark.priced_day(entries).market


def test_the_fit_foretells_a_hidden_strike_better_than_joining_its_neighbours(real):
    rich = [each for each in benchmark.smiles(*real) if len(each.points) > smile.STRIKES_FOR_A_FIT]
    fitted, joined = (
        statistics.fmean(miss**2 for each in rich for miss in benchmark.errors(each, method)) ** 0.5
        for method in (smile.fitted, smile.joined)
    )
    assert fitted < 3 < joined


@pytest.mark.parametrize("underlying", ["PETR4", "VALE5", "ITUB4", "BBDC4", "BBAS3"])
def test_the_noise_of_a_real_day_is_within_the_arbitrage_tolerance(real, underlying):
    _, market = real
    assert market.get(SliceOf(underlying, date(2016, 1, 18), published=False))
    assert market.get(SurfaceArbitrage(underlying)) == ()

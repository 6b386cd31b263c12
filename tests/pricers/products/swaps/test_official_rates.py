"""A swap that is dealt at B3's published rate for its maturity is worth zero."""

import gzip

from apreco.schemas.events import Fixing
from apreco.streams.feeds.loading import load
from tests.pricers.products.swaps.markets import later, swap
from tests.support import marks_of

DAY = "2014-12-12"
_INDEXERS = {"PRE": "PRE", "DOL": "USD", "TR": "TR", "DPL": "IPCA"}


def _at_reference_rates(path):
    with gzip.open(path, "rt", encoding="latin1") as lines:
        for line in lines:
            if indexer := _INDEXERS.get(line[21:26].strip()):
                days, rate = int(line[41:46]), int(line[51:66]) / 1e7
                leg = {"indexer": indexer, "rate": rate}
                yield swap(leg, name=f"{indexer} {days}", start=DAY, maturity=later(DAY, days))


def test_swaps_at_b3s_reference_rates_are_worth_zero(data):
    rates = data / "b3/taxaswap/TaxaSwap_20141212.txt.gz"
    loaded = (
        e.event for e in load([rates, data / "series/ptax_usd.csv", data / "series/ipca.csv"])
    )
    official = [e for e in loaded if not isinstance(e, Fixing) or e.date.year == 2014]
    book = list(_at_reference_rates(rates))
    marks = marks_of([*official, *book])
    assert [marks[each.id].pu for each in book] == [0] * 4 * 348

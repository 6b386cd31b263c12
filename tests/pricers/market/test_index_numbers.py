import csv

import pytest

from apreco.pricers.market.indexes.numbers import IndexNumbers
from apreco.streams.feeds import load
from tests.support import day, fixing, ledger_of


def numbers_on(date, series, events):
    return ledger_of(events).day(day(date)).market.get(IndexNumbers(series))


@pytest.mark.parametrize(("bond", "series"), [("NTN-B", "IPCA"), ("NTN-C", "IGPM")])
def test_each_final_vna_of_2022_gives_back_the_published_index_number(data, bond, series):
    with (data / "anbima/vna/vna_daily_2022.csv").open() as file:
        rows = [
            x for x in csv.DictReader(file) if (x["tipo_titulo"], x["tipo_correcao"]) == (bond, "F")
        ]
    official = {x.date: x.value for x, _ in load([data / f"series/{series.lower()}.csv"])}
    assert len(rows) >= 8
    for row in rows:
        date, released = row["data_referencia"], day(row["data_validade"])
        # IGP-M comes out at the end of its own month, and IPCA in the next.
        month = max(x for x in official if (released - x).days >= 20)
        known = [fixing(series, str(x), official[x]) for x in sorted(official) if x < month][-2:]
        known.append(fixing(f"VNA_{bond.replace('-', '')}", date, row["vna"]))
        assert month not in numbers_on(date, series, known)
        known.append(fixing(f"{series}_FINAL", date, row["index"]))
        assert numbers_on(date, series, known)[month] == official[month]


def test_a_vna_that_disagrees_with_its_own_change_gives_no_number():
    known = [fixing("IPCA", "2026-04-01", 7596.09), fixing("VNA_NTNB", "2026-06-12", 4730.488252)]
    found = [
        numbers_on("2026-06-12", "IPCA", [*known, fixing("IPCA_FINAL", "2026-06-12", change)])
        for change in (0.58, 0.5)
    ]
    assert [each.get(day("2026-05-01")) for each in found] == [7640.15, None]

import re
import zipfile
from collections import Counter

import pytest

from apreco.schemas.events import Fixing, Quote
from apreco.streams import feeds
from apreco.streams.feeds.errors import InputError
from tests.support import close_of, closing, day, ledger_of

CVM = "cvm/inf_diario/inf_diario_fi_202609_excerpt.csv"
INDEXES = "b3/bvbg087/IR210423.zip"


def loaded(folder, text):
    (folder / "file").write_text(text)
    return [event for event, _ in feeds.load([folder / "file"])]


def test_cvms_file_alone_is_read_whole_and_makes_no_trading_day(data):
    entries = feeds.load([data / CVM])
    assert len(entries) == 9
    series = "QUOTA:00888897000131/RBMFN1747320951"
    assert entries[5].event == Fixing(series, day("2026-09-01"), 73.287516144776, source="CVM")
    assert ledger_of(entries).open_days() == []


def test_only_the_funds_of_the_book_are_taken_however_their_cnpj_is_written(data, tmp_path):
    subclass = "00.888.897/0001-31/MZMRC1747322915"
    book = tmp_path / "book.csv"
    book.write_text(f"fund,instrument,quantity\nF,07593972000186,10\nF,{subclass},10\n")
    entries = feeds.load([data / CVM, book])
    assert sum(isinstance(event, Fixing) for event, _ in entries) == 5
    prices = close_of([*entries, closing("2026-09-03", "PETR4", "price", 30)]).prices
    assert {name: (row.pu, row.source) for name, row in prices.items()} == {
        "07593972000186": (8.421736, "quota"),
        subclass: (73.009704320656, "last_quota"),
        "PETR4": (30, "closing_price"),
    }


def test_the_layout_from_before_classes_is_read_and_a_zero_is_no_quota(tmp_path):
    header, row = "CNPJ_FUNDO;DT_COMPTC;VL_QUOTA\n", "11.222.333/0001-81;2021-04-2{};{}\n"
    [quota] = loaded(tmp_path, header + row.format(2, "1.500") + row.format(3, "0.000"))
    assert (quota.series, quota.value) == ("QUOTA:11222333000181", 1.5)
    with pytest.raises(InputError, match=r"file:2: .*11\.222.* is not a fund's CNPJ"):
        loaded(tmp_path, header + "11.222;2021-04-23;1.5\n")


@pytest.fixture
def report(data):
    with zipfile.ZipFile(data / INDEXES) as archive:
        return archive.read(archive.namelist()[0]).decode()


def test_the_index_report_gives_indexes_etf_values_and_bdr_prices(data, report):
    entries = feeds.load([data / INDEXES])
    prices = close_of(entries).prices
    bdrs = re.findall(r'<BDRInf>.*?TckrSymb>(\w+).*?"BRL">([\d.]+)', report, re.DOTALL)
    assert all(prices[name].pu == float(price) for name, price in bdrs)
    assert Counter(row.source for row in prices.values()) == {
        "reference_price": 724,
        "closing_price": 24,  # All the indexes but B3's test one.
    }
    ibov = {e.field: e.value for e, _ in entries if isinstance(e, Quote) and e.symbol == "IBOV"}
    assert ibov == {"price": 120530.06, "low": 119372.04, "high": 120814.83}
    values = {e.series: e.value for e, _ in entries if isinstance(e, Fixing)}
    assert (len(values), values["IOPV:BOVA11"]) == (19, 115.95)


def test_a_cut_index_report_is_refused_and_a_damaged_record_named(report, tmp_path, warned):
    with pytest.raises(InputError, match="cut short"):
        loaded(tmp_path, report[: len(report) // 2])
    line = report[: report.index("<BDRInf>")].count("\n") + 1
    _, [problem] = warned(report.replace(">68.93<", ">68,93<", 1))
    assert problem.startswith(f'input:{line}: RefPric "68,93" is not a number')

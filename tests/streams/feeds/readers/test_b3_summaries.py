"""The price reports and TradeInformationConsolidated."""

import gzip
import io
import re
import zipfile
from datetime import date, time

import pytest

from apreco.schemas.base import at
from apreco.streams.feeds import load

INFORMATION = "b3/trade_information/TradeInformationConsolidated"


def raw_settlements(path, day):
    """{symbol: {field: value}} by text search, with no XML parser."""
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    while content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        content = archive.read(max(archive.namelist()))
    found = {}
    for record in content.decode().split("<PricRpt>"):
        if f"<Dt>{day}<" in record:
            symbol = re.search("<TckrSymb>(.*?)<", record)[1]
            for suffix, value in re.findall(r"<AdjstdQt(Tax)?(?: Ccy=\S{5})?>(.*?)<", record):
                found.setdefault(symbol, {})["rate" if suffix else "price"] = float(value)
    return found


@pytest.mark.parametrize(
    ("name", "day", "samples"),
    [
        ("sprd/SPRD230202.zip", "2023-02-02", {"FROF25": {"rate": 5.43}, "DIFN24F25": None}),
        ("sprd/SPRD231222.zip", "2023-12-22", {"SJCF24P002925E": None, "FRP1": None}),
        (
            "sprd/SPRD250203.zip",
            "2025-02-03",
            {
                "BGIG25": {
                    "price": 318.85,
                    "previous": 319.4,
                    "average": 319.21,
                    "trades": 862,
                    "low": 318.1,
                    "high": 320.8,
                }
            },
        ),
        ("sprd/SPRD260112.zip", "2026-01-12", {"UD:IDIGN850071": None}),
        (
            "bvbg086/pricereport_20180102.xml.gz",
            "2018-01-02",
            {
                "PETR4": {
                    "price": 16.55,
                    "average": 16.42,
                    "trades": 40660,
                    "low": 16.19,
                    "high": 16.55,
                }
            },
        ),
        (
            "bvbg086/PR210423.zip",
            "2021-04-23",
            {
                "PETR4": {
                    "price": 23.69,
                    "average": 23.7,
                    "trades": 55651,
                    "low": 23.51,
                    "high": 23.94,
                },
                "PETR4T": None,
                "PETR4F": None,
                "BGIK21": {
                    "price": 306.7,
                    "previous": 305.85,
                    "adjustment": 280.5,
                    "average": 306.81,
                    "trades": 314,
                    "low": 305.75,
                    "high": 307.65,
                },  # Not the 26th's 68.
            },
        ),
    ],
)
def test_price_report_gives_every_settlement(official, figures, data, name, day, samples):
    quotes = official(f"b3/{name}")
    ours = figures(quotes)
    settlements = raw_settlements(data / "b3" / name, day)
    assert len(settlements) > 400
    for symbol, settled in settlements.items():
        assert {k: v for k, v in ours[symbol].items() if k in ("price", "rate")} == settled
        assert "rate" not in settled or "average" not in ours[symbol]
    assert {symbol: ours.get(symbol) for symbol in samples} == samples
    closing = at(date.fromisoformat(day), time(18))
    assert {(q.time, q.source, q.closing) for q in quotes} == {(closing, "B3", True)}


def test_a_rate_is_never_a_price_and_another_days_record_is_left_out(write, synthetic):
    [(quote, origin)] = load([write(synthetic["price_report"])])
    assert (quote.symbol, quote.value, origin) == ("BGIG26", 300.5, ("input", 4))


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("</Document>", "", "7: the XML is cut short"),
        (">3<", ">4<", "7: the header counts 4 records and the report has 3"),
        ("300.5", "NaN", '4: AdjstdQt "NaN" is not a number'),
        ("300.5", "300,500", "4: AdjstdQt has a comma"),
        ("300.5", "&e;", "4: the XML is damaged (undefined entity)"),
        ("<Document>", '<!DOCTYPE d [<!ENTITY e "1">]><Document>', "2: the XML has a DTD"),
        ('"1.0"', '"1.0" encoding="nope"', "1: the XML declares an unknown encoding"),
    ],
)
def test_a_damaged_price_report_is_refused(refusals, synthetic, old, new, problem):
    [only] = refusals(synthetic["price_report"].replace(old, new))
    assert only.startswith(f"input:{problem}")


def test_trade_information_gives_the_files_figures(official, figures):
    quotes = official(f"{INFORMATION}File_20250127_1.csv.gz")
    ours = figures(quotes)
    assert ours["PETR4"] == {
        "price": 37.18,
        "average": 37.03,
        "trades": 43025,
        "low": 36.47,
        "high": 37.3,
    }
    assert ours["DI1Z25"] == {"price": 88838.93, "rate": 15.029, "trades": 10}
    assert ours["FRCZ25"] == {"rate": 5.77, "trades": 6}
    assert ours["WEGEL600"] == {"price": 4.9, "average": 4.99, "reference": 5.05, "trades": 8}
    assert ours["XBOVF116"] == {"reference": 13.26}
    assert ours["IMAB11"]["price"] == 95.55  # An ETF, although its segment is FORWARD.
    # Quoted at 0,33 a thousand: 301,655,000 units changed hands for R$ 99,668.96.
    assert ours["FNAM11"]["price"] == ours["FNAM11"]["average"] == 0.00033
    assert 0.0003 < ours["FNAM11"]["low"] <= ours["FNAM11"]["high"] < 0.0004
    assert not {"DITF32", "DIIF26F27", "ZAMP3F", "ABEV3Q"} & ours.keys()
    assert sum(quote.field == "reference" for quote in quotes) == 19_827
    assert all(quote.closing for quote in quotes)


def test_the_after_hours_file_gives_nothing_under_any_name(read, data, synthetic):
    assert read((data / f"{INFORMATION}AfterHoursFile_20250910_1.csv").read_bytes()) == []
    assert read(synthetic["trade_information"], f"{INFORMATION}AfterHoursFile.csv") == []


@pytest.mark.parametrize("status", ["Status do Arquivo: Parcial", ""])
def test_only_a_final_file_closes(read, synthetic, status):
    quotes = read(synthetic["trade_information"].replace("Status do Arquivo: Final", status))
    assert [quote.closing for quote in quotes] == [False] * 3

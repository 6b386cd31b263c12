"""COTAHIST, InstrumentsConsolidated and the trade-by-trade files."""

import gzip
import zipfile
from collections import Counter, defaultdict
from datetime import date, datetime
from decimal import Decimal

import pytest

from apreco.schemas.base import at
from apreco.schemas.events import Instrument, Quote, Trade
from apreco.schemas.terms import EquityOption, Future, FutureOption, IndexOption, OptionWithoutTerms


def raw_lines(path):
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            content = archive.read(archive.namelist()[0])
    else:
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return content.decode("latin-1").splitlines()


def terms_of(events):
    return {event.id: event.terms for event in events if isinstance(event, Instrument)}


@pytest.mark.parametrize(
    ("name", "samples"),
    [
        (
            "D04012016.TXT",
            {
                "PETRA1": EquityOption("PETR4", "call", 9.7, date(2016, 1, 18)),
                "IBOVA43": IndexOption("IBOV", "call", 43_000, date(2016, 1, 13)),
            },
        ),
        # This one has its strike only in points.
        (
            "D25062021.TXT.gz",
            {"IBOVL156": IndexOption("IBOV", "call", 156_000, date(2021, 12, 15))},
        ),
        ("D08112024.ZIP", {"PETRA139": EquityOption("PETR4", "call", 12.94, date(2025, 1, 17))}),
        ("A2023.ZIP", {"PETRA318": EquityOption("PETR3", "call", 21.91, date(2023, 1, 20))}),
    ],
)
def test_cotahist_gives_every_close_and_option(official, data, name, samples):
    name = f"b3/cotahist/COTAHIST_{name}"
    lines, events = raw_lines(data / name)[1:-1], official(name)
    expected = {
        (date.fromisoformat(line[2:10]), line[12:24].strip()): float(
            Decimal(f"{line[108:119]}.{line[119:121]}") / Decimal(line[210:217])
        )
        for line in lines
        if line[24:27] in ("010", "070", "080")
    }
    prices = [event for event in events if isinstance(event, Quote) and event.field == "price"]
    assert {(quote.time.date(), quote.symbol): quote.value for quote in prices} == expected
    options = [event for event in events if isinstance(event, Instrument)]
    assert len(options) == sum(line[24:27] in ("070", "080") for line in lines)
    assert samples.items() <= {(option.id, option.terms) for option in options}

    # B3's puts are all European, and only an American option is exercised before its expiry.
    on_shares = {k: terms for k, terms in terms_of(options).items() if hasattr(terms, "style")}
    assert {terms.style for terms in on_shares.values() if terms.right == "put"} == {"european"}
    exercised_early = {
        line[12:24].strip().removesuffix("E")
        for line in lines
        if line[24:27] == "012" and line[2:10] < line[202:210]
    }
    assert {on_shares[k].style for k in exercised_early & on_shares.keys()} == {"american"}


def test_cotahist_takes_terms_from_the_record_and_prices_per_unit(read, figures, synthetic):
    events = read(synthetic["cotahist"])
    assert terms_of(events) == {
        "AAAAX1": EquityOption("AAAA3", "call", 30, date(2026, 3, 20), "american"),
        "BBBBA1": EquityOption("BRBBBBACNOR0", "put", 9.99, date(2026, 4, 17)),
    }
    assert events[-1].time == at(date(2026, 2, 6))
    assert figures(events)["CCCC11"] == {"price": 0.00087, "average": 0.00086, "trades": 7}
    assert "AAAA3F" not in figures(events)


@pytest.mark.parametrize("name", ["cotahist", "neg"])
def test_a_trailer_shows_a_cut_or_a_lost_line(read, refusals, synthetic, name):
    lines = synthetic[name].splitlines(keepends=True)
    assert "ends with no trailer" in refusals("".join(lines[:-1]))[0]
    assert "the trailer counts" in refusals("".join(lines[:1] + lines[2:]))[0]
    assert read(synthetic[name] * 2).count(read(synthetic[name])[0]) == 2


def test_a_days_trades_give_the_close_and_count_in_cotahist(official, figures):
    by_option = defaultdict(list)
    for trade in official("b3/neg_trades/NEG_OPCOES_20160104.zip"):
        if not trade.cancelled:
            by_option[trade.symbol].append((trade.time, int(trade.id), trade.price))
    closes = figures(official("b3/cotahist/COTAHIST_D04012016.TXT"))
    assert len(by_option) == 961
    for symbol, trades in by_option.items():
        assert (max(trades)[2], len(trades)) == (closes[symbol]["price"], closes[symbol]["trades"])


@pytest.mark.parametrize("day", ["0105", "0620", "0621", "0622", "0623", "0624"])
def test_every_trade_and_cancellation_is_read(official, data, day):
    name = f"b3/neg_trades/NEG_OPCOES_2016{day}.zip"
    expected = Counter()
    for row in (line.split(";") for line in raw_lines(data / name)[1:-1]):
        expected[row[6] == "2"] += int(row[4])
    ours = Counter()
    for trade in official(name):
        ours[trade.cancelled] += trade.quantity
    assert ours == expected


def test_trades_are_in_sao_paulo_time_with_its_summer_time(read, synthetic):
    moment = datetime.fromisoformat("2016-01-04T14:52:38.794-02:00")
    first, second = read(synthetic["neg"])
    assert first == Trade(moment, "AAAAA1", "10", 3.59, 100, source="B3")
    assert (second.id, second.cancelled) == ("20", True)


def test_negocios_a_vista_has_decimal_commas_and_packed_times(official):
    trades = official("b3/neg_trades/29-08-2025_NEGOCIOSAVISTA_first100.txt")
    moment = datetime.fromisoformat("2025-08-29T09:00:00.017-03:00")
    assert len(trades) == 99 - 1  # Less the spread.
    assert trades[1] == Trade(moment, "DI1F26", "10", 14.89, 50, source="B3")


def test_negocios_a_vista_cancels_by_number(read, warned, synthetic):
    trade, cancellation = read(synthetic["negocios"])
    assert (trade.price, trade.time.hour, trade.cancelled) == (13.7, 9, False)
    assert (cancellation.id, cancellation.cancelled) == (trade.id, True)
    assert '"1" is not one of 0, 2' in warned(synthetic["negocios"].replace(";2;", ";1;"))[1][0]


def test_instruments_file_defines_the_listed_options(official, read, synthetic):
    events = official("b3/instruments/InstrumentsConsolidatedFile_20261106_excerpt.csv")
    assert terms_of(events) == {
        "A1MDA315": EquityOption("A1MD34", "call", 315, date(2027, 1, 15)),
        "A1MDM315": EquityOption("A1MD34", "put", 315, date(2027, 1, 15)),
        "BGIF27C033000": FutureOption(
            future="BGIF27",
            right="call",
            strike=330,
            expiry=date(2027, 1, 29),
            multiplier=330,
            tick=0.01,
        ),
    }
    assert events[0].time == at(date(2026, 11, 6))
    assert terms_of(read(synthetic["instruments"])) == {
        "AAAAC30": EquityOption("AAAA3", "call", 29.87, date(2026, 3, 20), "american"),
        "IBOVO150": IndexOption("IBOV", "put", 150_000, date(2026, 3, 18)),
    }


def test_instruments_file_gives_the_size_of_contracts_that_we_do_not_know(read):
    synthetic = (
        "RptDt;TckrSymb;Asst;MktNm;SctyCtgyNm;XprtnDt;OptnTp;ExrcPric;OptnStyle;CtrctMltplr;"
        "TradgCcy;ValTpNm;PricFctr\n"
        "2026-02-06;ZZZH26;ZZZ;FUTURE;;2026-03-20;;;;0,25;USD;Price;\n"
        "2026-02-06;ZZZH26C000100;ZZZ;OPTIONS ON SPOT;;2026-03-20;Call;100;EURO;10;BRL;;\n"
        "2026-02-06;IBOVO150;IBOV11;;OPTION ON INDEX;2026-03-18;Put;150000;EURO;;BRL;;100\n"
    )
    assert terms_of(read(synthetic)) == {
        "ZZZH26": Future("ZZZ", 2026, 3, date(2026, 3, 20), 0.25, "USD"),
        "ZZZH26C000100": OptionWithoutTerms(10),
        "IBOVO150": IndexOption("IBOV", "put", 150_000, date(2026, 3, 18), multiplier=0.01),
    }


def test_cotahist_keeps_an_index_option_in_points_and_takes_its_size_from_the_factor(read, data):
    header, *lines, trailer = raw_lines(data / "b3/cotahist/COTAHIST_D08112024.ZIP")
    line = next(each for each in lines if each[12:24].strip() == "IBOVA112")
    smaller = f"{line[:210]}0000100{line[217:]}"  # Synthetic: the factor in use since 2025.
    events = read("\n".join((header, smaller, f"{trailer[:31]}{3:011}{trailer[42:]}", "")))
    assert events[0].value == int(line[108:121]) / 100
    assert events[-1].terms == IndexOption("IBOV", "call", 112_000, date(2025, 1, 15), None, 0.01)


def test_cotahist_gives_a_shares_low_and_high(official, figures):
    share = figures(official("b3/cotahist/COTAHIST_D04012016.TXT"))["BBAS3"]
    assert (share["low"], share["high"]) == (14.24, 14.57)

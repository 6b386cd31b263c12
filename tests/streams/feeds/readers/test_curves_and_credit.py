"""Each real file against figures cut from its raw text, and what each reader refuses."""

import gzip
import io
import zipfile
from collections import Counter
from datetime import date, time
from decimal import Decimal

import openpyxl
import pytest
import xlrd

from apreco.schemas.base import at
from apreco.schemas.events import Quote, Trade
from apreco.streams.feeds import InputError, load

TAXA_SWAP = "b3/taxaswap/TaxaSwap_20141212.txt.gz"


def raw(path):
    content = path.read_bytes()
    return (gzip.decompress(content) if path.suffix == ".gz" else content).decode("latin-1")


def fields(path, delimiter, skip):
    return [line.split(delimiter) for line in raw(path).splitlines()[skip:] if line]


def number(text):
    return float(text.replace(",", "."))


def test_taxa_swap_gives_nine_curves_under_our_names(data, official):
    curves = {curve.name: curve for curve in official(TAXA_SWAP) if hasattr(curve, "points")}
    codes = {"SELIC": "SLP", "IPCA": "DIC", "IGPM": "DIM", "DAP": "DPL"}
    lines = raw(data / TAXA_SWAP).splitlines()
    assert sorted(curves) == ["DAP", "DOC", "DOL", "EUC", "IGPM", "IPCA", "PRE", "SELIC", "TR"]
    for name, curve in curves.items():
        is_coupon = name in ("DOL", "DOC", "EUC")
        assert curve.points == tuple(
            (int(line[41:46] if is_coupon else line[46:51]), float(Decimal(line[51:66]) / 10**7))
            for line in lines
            if line[21:26].strip() == codes.get(name, name)
        )
        assert (curve.basis == "linear_360", curve.dirty) == (is_coupon, name in ("IPCA", "IGPM"))
        assert (curve.time, curve.closing) == (at(date(2014, 12, 12), time(18)), True)
    assert curves["DOL"].points[0] == (3, -124.51)
    assert curves["SELIC"].points[0] == (1, 11.65)  # That day's Selic, in % a year.


@pytest.mark.parametrize(
    ("last_line", "extra", "cause"),
    [
        (9000, "", "no PRE curve for 2014-12-12"),
        (15400, "", "its last curve, PRE, stops at"),
        (20000, "0200010010120141212T1", "the record has 21 characters"),
    ],
)
def test_a_cut_taxa_swap_is_refused(data, refusals, last_line, extra, cause):
    lines = raw(data / TAXA_SWAP).splitlines(keepends=True)
    [problem] = refusals("".join(lines[:last_line]) + extra)
    assert cause in problem


def test_a_selic_curve_in_percent_of_di_is_left_out(warned, synthetic):
    curves, [problem] = warned(synthetic["taxa_swap"].replace("+00000150000000", "+00001005000000"))
    assert [curve.name for curve in curves] == ["DOL", "PRE"]
    assert "not in % a year" in problem


@pytest.mark.parametrize(
    ("name", "day", "values", "ibovespa"),
    [
        ("20141212", "2014-12-11", (11.59, 2.6271, 3.2566, 2.6444, 173625.37, 4026.391), 48001),
        ("20141212", "2014-12-12", (11.59, 2.6558, 3.3049, 2.6627, 173700.94, 4027.416), 48001),
        ("20150102", "2014-12-31", (11.57, 2.6562, 3.227, 2.657, 174609.87, 4045.079), 48512),
        ("20200102", "2020-01-02", (4.4, 4.0213, 4.5051, 4.0298, 279527.52, 5290.06), 118573),
    ],
)
def test_indic_dates_each_fixing_and_quotes_only_its_own_day(official, name, day, values, ibovespa):
    events = official(f"b3/indic/Indic_{name}.txt")
    [quote] = [event for event in events if isinstance(event, Quote)]
    found = {e.series: e.value for e in events if e is not quote and str(e.date) == day}
    series = ("CDI", "PTAX_USD", "PTAX_EUR", "USD_D2", "IDI2009", "PRTIPCA")
    assert tuple(found[each] for each in series) == values
    assert (quote.symbol, quote.value, f"{quote.time:%Y%m%d}") == ("IBOV", ibovespa, name)


def test_two_indic_files_agree_on_the_dates_of_the_trs_that_they_share(official):
    first, second = (
        {e.date: e.value for e in official(name) if getattr(e, "series", "") == "TR"}
        for name in ("b3/indic/Indic_20141212.txt", "b3/indic/Indic_20150102.txt")
    )
    shared = first.keys() & second.keys()
    assert len(shared) == 6
    assert all(first[day] == second[day] for day in shared)
    assert (first[date(2014, 12, 1)], first[date(2014, 11, 30)]) == (0.1053, 0.0503)


def credit_figures(rows):
    """From each row's code, index, indicative rate, PU, % of par and duration."""
    expected = {}
    for code, index, rate, pu, of_par, duration in rows:
        unit = "percent" if index[0].isdigit() else "rate"
        values = {unit: str(rate), "price": str(pu)}
        if rate not in ("", "--", "N/D"):
            values |= {"percent_of_par": str(of_par), "duration_days": str(duration)}
        if stated := {k: number(v) for k, v in values.items() if v not in ("", "--", "N/D")}:
            expected[code] = stated
    return expected


@pytest.mark.parametrize(("name", "day"), [("db210420", "2021-04-20"), ("db250211", "2025-02-11")])
def test_every_debenture_is_quoted_in_the_unit_of_its_index(data, official, figures, name, day):
    rows = fields(data / f"anbima/db/{name}.txt", "@", skip=3)
    events = official(f"anbima/db/{name}.txt")
    assert figures(events) == credit_figures((r[0], r[3], r[6], *r[10:13]) for r in rows)
    quotes = [e for e in events if e.time]
    assert {(str(e.time.date()), e.source, e.closing) for e in quotes} == {(day, "ANBIMA", True)}


def test_the_debenture_workbook_is_read_sheet_by_sheet_also_as_xlsx(data, official, figures, read):
    book, resaved = xlrd.open_workbook(data / "anbima/db/d23dez15.xls"), openpyxl.Workbook()
    rows = []
    for sheet in book.sheets():
        cells = [sheet.row_values(index) for index in range(sheet.nrows)]
        rows += [(r[0], r[3], r[6], *r[10:13]) for r in cells[9:] if r[3]]
        cells[3][1] = date(2023, 12, 15)
        copy = resaved.create_sheet(sheet.name)
        for row in cells:
            copy.append(row)
    resaved.save(buffer := io.BytesIO())

    events = official("anbima/db/d23dez15.xls")
    assert figures(events) == credit_figures(rows)
    assert {x.time.date() if x.time else x.as_of for x in events} == {date(2023, 12, 15)}
    assert read(buffer.getvalue()) == events


def test_cris_and_cras_carry_their_own_date(data, official, figures):
    name = "anbima/cri_cra/taxas_CRI_CRA_20260513_excerpt.csv"
    rows = fields(data / name, ";", skip=1)
    assert figures(official(name)) == credit_figures((r[5], r[7], r[10], *r[12:15]) for r in rows)
    assert official(name)[0].time.date() == date(2026, 5, 13)


def test_a_debenture_file_takes_its_date_from_its_name_or_its_archives(read, refusals, named):
    content = named["db260206.txt"]
    assert "db210420.txt for 2021-04-20" in refusals(content, "db210420/debentures.txt")[0]
    assert "is not a date" in refusals(content, "db211320.txt")[0]
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("debentures.txt", content)
    assert read(buffer.getvalue(), "DB260205 (1).zip")[0].time.date() == date(2026, 2, 5)


@pytest.mark.parametrize("index", ["110% do DI + 1%", ""])
def test_an_index_that_hides_the_unit_costs_the_rate_alone(warned, figures, synthetic, index):
    quotes, [problem] = warned(synthetic["cri_cra"].replace("101% do DI", index))
    assert figures(quotes)["26A0000001"] == {"price": 1010.0416}
    assert problem.startswith(f'input:2: the index "{index}" of 26A0000001 does not show the unit')


def test_the_closing_ettj_gives_parameters_and_vertices(official):
    pre, ipca = official("anbima/ettj/CurvaZero_20032026.csv")
    assert (pre.name, ipca.name, pre.closing) == ("TREASURY_PRE", "TREASURY_IPCA", True)
    assert pre.svensson[:2] == (0.136522664032213, 0.00868153977703815)
    assert (pre.points[0], dict(pre.points)[1008]) == ((126, 14.2644), 14.213)
    assert (len(ipca.points), ipca.points[-1]) == (67, (8442, 6.9517))


def test_a_cut_ettj_is_refused_and_a_curve_that_contradicts_itself_left_out(data, refusals, warned):
    text = raw(data / "anbima/ettj/CurvaZero_20032026.csv")
    assert "cut short" in refusals(text[:900])[0]
    [curve], [problem] = warned(text.replace("0,067051", "0,067151"))
    assert curve.name == "TREASURY_PRE"
    assert problem.startswith("input:3: the parameters give 8.9907 at 126 days")


def test_the_intraday_ettj_is_midday_and_no_close(data, official, refusals):
    pre, ipca = official("anbima/ettj/CurvaIntradiaria_20032026.csv")
    assert (pre.points[0], len(pre.points), pre.time.hour) == ((21, 14.3572), 22, 12)
    assert (ipca.name, ipca.points[-1], ipca.closing) == ("TREASURY_IPCA", (8568, 6.9217), False)
    assert "cut short" in refusals(raw(data / "anbima/ettj/CurvaIntradiaria_20032026.csv")[:300])[0]


@pytest.mark.parametrize("name", ["ima_completo_20250211.txt", "ima_completo_20260320.txt"])
def test_the_ima_gives_each_of_its_bonds_once(data, official, figures, name):
    rows = [r for r in fields(data / "anbima/ima" / name, "@", 1) if r[0] == "2"][2:]
    assert figures(official(f"anbima/ima/{name}")) == {
        f"{r[3]}-{r[4][6:]}-{r[4][3:5]}-{r[4][:2]}": {"rate": number(r[7]), "price": number(r[8])}
        for r in rows
    }


@pytest.mark.parametrize("day", ["20230320", "20260205"])
def test_a_call_with_two_sides_is_a_rate_at_their_middle(data, official, day):
    name = f"anbima/difusao_intraday/difusao_{day}.csv"
    rows = [r for r in fields(data / name, ";", skip=2) if r[15] and r[16]]
    quotes = official(name)
    assert [(f"{q.time:%Y%m%d %T}", q.source, q.closing) for q in quotes] == [
        (f"{day} {r[5] or '12:00:00'}", r[3], False) for r in rows
    ]
    middles = [(number(r[15]) + number(r[16])) / 2 for r in rows]
    assert [quote.value for quote in quotes] == pytest.approx(middles, abs=1e-9)


def test_otc_trades_keep_their_ids_and_cancellations(data, official):
    name = "b3/otc_trades/NegociosBalcao_2023-05-10.csv.gz"
    trades, rows = official(name), fields(data / name, ";", skip=2)
    assert Counter(trade.cancelled for trade in trades) == {False: 9790, True: 60}
    assert [(t.symbol, t.price, t.quantity) for t in trades] == [
        (r[2], number(r[4]), number(r[3])) for r in rows
    ]
    moment = at(date(2023, 5, 10), time(19, 11, 58))
    assert trades[0] == Trade(
        moment, "PLSB1A", "108764170", 1032.755071, 288, source="B3", otc=True
    )


def test_tesouro_direto_is_refused_where_cut_and_is_never_a_close(data, read):
    [path] = (data / "tesouro/tesouro_direto").iterdir()
    with pytest.raises(InputError, match=":24524: the last line is cut short"):
        load([path])

    quotes = read(raw(path).rpartition("\n")[0])
    moment = at(date(2025, 4, 22), time(9, 30))
    assert quotes[0] == Quote(moment, "NTN-B-2032-08-15", "rate", 7.7, "TESOURO DIRETO")
    assert not any(quote.closing for quote in quotes)
    rows = [r for r in fields(path, ";", 1)[:-1] if number(r[5]) and number(r[6])]
    assert len(quotes) == sum("Educa" not in r[0] and "Renda" not in r[0] for r in rows)
    assert sum(q.symbol.startswith("NTN-B-P") for q in quotes) == sum(
        r[0] == "Tesouro IPCA+" for r in rows
    )


@pytest.mark.parametrize(
    "patterns",
    [
        ("anbima/*/*250211.*", "series/*", "bcb/sgs/*", "ibge/*/*"),
        ("b3/*/*20141212*", "b3/indic/*20150102*", "series/*"),
        ("anbima/ettj/Curva*", "anbima/ima/*20260320*", "series/*"),
    ],
)
def test_files_that_overlap_load_together(data, patterns):
    groups = [sorted(data.glob(pattern)) for pattern in patterns]
    paths = [path for group in groups for path in group]
    assert all(groups)
    assert len({origin[0] for _, origin in load(paths)}) == len(paths)

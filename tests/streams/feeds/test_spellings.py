"""Units, dates and names as people type them, and tables kept in workbooks."""

import csv
import io
import json
import random
import re
import zipfile
from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pytest

from apreco.schemas import codec
from apreco.schemas.base import at, day_of
from apreco.schemas.events import Fixing, Position, Quote
from apreco.streams.feeds import Input, InputError, load

BOOK = "fund;instrument;quantity;date\n"
DAY = date(2026, 2, 6)


def xlsx(*sheets, formats=(), hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{number}")
        sheet.sheet_state = "hidden" if number in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for cell, shown in formats:
            sheet[cell].number_format = shown
    book.save(content := io.BytesIO())
    return content.getvalue()


def held(events):
    return [each for each in events if isinstance(each, Position)]


@pytest.mark.parametrize(
    "text",
    [
        *("31/12/2025", "2025-12-31", "31-dez-25", "31/DEZ/2025", "31-Dec-25", "31/12/25"),
        *("31 de dezembro de 2025", "Dec 31, 2025", "46022", "46022,0", "31/12/2025 00:00"),
    ],
)
def test_every_spelling_of_a_date_is_the_same_day(read, text):
    assert read(f"{BOOK}F;A;1;{text}\n")[0].time == at(date(2025, 12, 31))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(("R$ 1.234,56", 1234.56), ("R$1,234.56", 1234.56), ("-R$\xa01.234,56", -1234.56)),
        *(("R$ -5,5", -5.5), ("(1.234,56)", -1234.56), ("R$ (5,5)", -5.5), ("5,5-", -5.5)),
    ],
)
def test_cash_may_be_in_reais_and_in_an_accountants_signs(read, text, value):
    assert read(f"{BOOK}F;brl;{text};\n") == [Position("F", "BRL", value, source="book")]


def test_a_fixing_may_have_its_unit_and_a_monthly_one_no_day(read):
    rows = "CDI;05/02/2026;14,90%\nPTAX_USD;05/02/2026;R$ 5,25\nIGP-M;jan/26;1.120,999\n"
    assert read("série;data;valor\n" + rows) == [
        Fixing("CDI", date(2026, 2, 5), 14.9),
        Fixing("PTAX_USD", date(2026, 2, 5), 5.25),
        Fixing("IGPM", date(2026, 1, 1), 1120.999),
    ]


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (f"{BOOK}F;PETR4;R$ 10,5;\n", '2: quantity "R$ 10,5" cannot be in R$'),
        (f"{BOOK}F;PETR4;10%;\n", '2: quantity "10%" cannot be in %'),
        (f"{BOOK}F;BRL;R$ 1.500;\n", '2: quantity "1.500" could be 1500 or 1.5'),
        (f"{BOOK}F;BRL;(-5);\n", '2: quantity "(-5)" is not a number'),
        (f"{BOOK}1,23457E+13;A;1;\n", '2: fund "1,23457E+13" is a code that a spreadsheet has'),
        (f"{BOOK}F;A;1;26-02-06\n", '2: date "26-02-06" is not a date'),
        ("series;date;value\nIPCA;01/2026;0,33%\n", '2: value "0,33%" cannot be in %'),
        ("date;instrument;price\n06/02/2026;A;13,5%\n", '2: price "13,5%" cannot be in %'),
        ("date;instrument;rate\n46059;A;1\n46059;A;2\n", '3: the rate of "A" on 2026-02-06 is 2.0'),
        ("data;ativo;quantidade;pu\n06/02/2026;A;1;5\n", "1: the header has no fund column"),
        (f"{BOOK}F;A;1;13/02/2026\nF;B;1;02/16/2026\n", '3: date "02/16/2026" has the month first'),
        (f"{BOOK}F;A;1,5;02/16/2026\n", '2: date "02/16/2026" has the month first'),
        (f"{BOOK}F;A;1.5;2/6/2026\n", '2: date "2/6/2026" could have the day or the month first'),
    ],
)
def test_what_could_be_misread_is_refused(refusals, content, problem):
    [only] = refusals(content)
    assert only.startswith(f"input:{problem}")


def test_one_date_proves_that_a_whole_file_has_the_month_first(write):
    files = Input([write("fund,instrument,quantity,date\nF,A,1,02/06/2026\nG,B,1,2/13/2026\n")])
    assert [day_of(x.time).day for x in held(e for e, _ in files.entries())] == [6, 13]
    assert files.remarks == ["input:3: dates are read month first, as this line has it"]


def test_quotes_may_be_wide_or_long(read, synthetic):
    long = (
        "time,symbol,field,value\n2026-02-06 18:00,LTN-2032-01-01,rate,13.5\n"
        "2026-02-06T13:30:00Z,PETR4,price,1030.15\n"
    )
    expected = [
        Quote(at(DAY, time(18)), "LTN-2032-01-01", "rate", 13.5),
        Quote(at(DAY, time(10, 30)), "PETR4", "price", 1030.15),
    ]
    assert read(synthetic["quotes"]) == read(long) == expected


def typed(text):
    """As a spreadsheet takes a cell."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return date.fromisoformat(text)
    return float(text.replace(",", ".")) if re.fullmatch(r"-?\d+([.,]\d+)?", text) else text or None


@pytest.mark.parametrize(
    "name",
    ["book", "fixings", "credit_terms", "option_terms", "ms", "instruments", "trade_information"],
)
def test_a_table_saved_as_a_workbook_reads_the_same(read, synthetic, name):
    text = synthetic[name]
    rows = csv.reader(text.splitlines(), delimiter=next(c for c in "@;," if c in text))
    saved = xlsx([["Title"], [], *(list(map(typed, row)) for row in rows)])
    assert read(saved) == read(text) != []


def test_an_official_file_that_a_spreadsheet_did_not_split_reads_the_same(read, data):
    original = (data / "anbima/ms/ms260206.txt").read_bytes()
    lines = [[line] for line in original.decode("cp1252").splitlines()]
    csv.writer(saved := io.StringIO()).writerows(lines)
    assert read(saved.getvalue()) == read(xlsx(lines)) == read(original)


def test_a_cell_that_shows_a_percentage_is_read_as_shown(read):
    rows = [["data", "ativo", "taxa", "pu"], [datetime.combine(DAY, time(9)), "A", 0.134954, 1.125]]
    rate, price = sorted(read(xlsx(rows, formats=[("C2", "0.00%")])), key=lambda x: -x.value)
    assert (rate.value, price.value, rate.time) == (13.4954, 1.125, at(DAY, time(9)))
    rows[1][2] = 13.4954
    assert read(xlsx(rows, formats=[("C2", '0.00"%"')]))[1].value == 13.4954


def test_a_sheets_numbers_say_nothing_of_how_its_text_is_spelt(read, refusals):
    rows = [["fund", "instrument", "quantity"], ["F", "A", 2.5, None, "note"], ["F", "B", "1.500"]]
    assert refusals(xlsx(rows))[0].startswith('input!S0:3: quantity "1.500" could be')
    assert [x.quantity for x in read(xlsx([*rows, ["F", "C", "0,5"]]))] == [2.5, 1500, 0.5]


def test_dates_that_a_spreadsheet_may_have_swapped_are_refused(refusals):
    rows = [["series", "date", "value"], ["CDI", date(2026, 6, 2), 1], ["CDI", "13/02/2026", 1]]
    assert "may have swapped" in refusals(xlsx(rows))[0]


def test_each_sheet_is_read_or_named(write):
    book = [["fund", "instrument", "quantity"], ["F", "A", 1]]
    fixings = [["series", "date", "value"], ["CDI", DAY, 14.9]]
    files = Input([write(xlsx([["notes", "x"]], book, fixings, book, hidden=[3]))])
    assert [origin for _, origin in files.entries()] == [("input!S1", 2), ("input!S2", 2)]
    assert [remark[:8] for remark in files.remarks] == ["input!S0", "input!S3"]


def with_part(content, name, change):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w") as new,
    ):
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if part == name else old.read(part))
    return out.getvalue()


def test_a_workbooks_entities_are_not_expanded(refusals):
    clean = xlsx([["fund", "instrument", "quantity"], ["F", "A", 1]])
    dtd = b'<!DOCTYPE w [<!ENTITY a "b">]>'
    assert "has a DTD" in refusals(with_part(clean, "xl/workbook.xml", dtd.__add__))[0]


def test_a_damaged_sheet_is_read_or_refused(write):
    clean = xlsx([["fund", "instrument", "quantity", "date"], ["F", "NTNB 2035", 1.5, DAY]])
    rng, outcomes = random.Random(1), set()

    def damage(xml):
        spot = rng.choice(list(re.finditer(rb'(?<=[>"])[\w.]+(?=[<"])', xml)))
        splinter = rng.choice([b"", b"nan", b"1e999", b"-1", b"9" * 30, b"e", b"0.5", b"ZZ9", b"<"])
        return xml[: spot.start()] + splinter + xml[spot.end() :]

    for _ in range(60):
        try:
            load([write(with_part(clean, "xl/worksheets/sheet1.xml", damage))])
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def id_of(name, write, *paths):
    return held(e for e, _ in load([write(f"{BOOK}F;{name};1;\n", "book"), *paths]))[0].instrument


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *((x, "NTN-B-2035-05-15") for x in ("NTNB 2035", "ntn-b 35", "NTNB2035", "NTN B mai/35")),
        *((x, "LTN-2032-01-01") for x in ("ltn 01/01/2032", "LTN 010132", "ltn-2032-01-01")),
        ("LTN 07/2027", "LTN-2027-07-01"),
        ("Tesouro IPCA+ 2035", "NTN-B-P-2035-05-15"),
        *((x.lower(), x) for x in ("DI1F27", "PETR4", "LFTB11")),
        ("My fund", "My fund"),
    ],
)
def test_names_as_people_write_them(write, data, name, expected):
    assert id_of(name, write, data / "anbima/ms/ms260206.txt") == expected


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("LTN 2026", "could be LTN-2026-04-01 or LTN-2026-07-01 or LTN-2026-10-01; write one"),
        ("NTNB 2036", "no file gives a bond that is"),
        ("LTN 07/01/2027", "would mature on 2027-01-07"),
        ("NTN-B", "has no maturity"),
    ],
)
def test_a_doubtful_name_is_never_guessed(write, data, name, problem):
    with pytest.raises(InputError, match=f"book:2: .*{problem}"):
        id_of(name, write, data / "anbima/ms/ms260206.txt")


def test_with_no_file_a_year_gives_the_maturity_that_anbima_lists(write, official):
    bonds = {
        x.symbol for x in official("anbima/ms/ms260206.txt") if x.symbol[:5] in ("NTN-B", "NTN-F")
    }
    assert len(bonds) > 15
    assert {id_of(f"{bond[:5]} {bond[6:10]}", write) for bond in bonds} == bonds


def test_a_bonds_maturity_may_have_its_own_column(read):
    [position] = read("fundo;papel;vencimento;qtde\nF;NTN-B;15-mai-35;1\n")
    assert position.instrument == "NTN-B-2035-05-15"


@pytest.mark.parametrize(
    ("file", "isin", "expected"),
    [
        ("anbima/ima/ima_completo_20250211.txt", "BRSTNCLTN830", "LTN-2025-04-01"),
        ("anbima/difusao_intraday/difusao_20260205.csv", "brstncltn8b5", "LTN-2026-04-01"),
        ("b3/cotahist/COTAHIST_D04012016.TXT", "BRPETRACNPR6", "PETR4"),
        ("b3/instruments", "BRA1MD9A0156", "A1MDA315"),
    ],
)
def test_an_isin_names_what_an_official_file_says(write, data, file, isin, expected):
    assert id_of(isin, write, data / file) == expected


def test_market_data_on_a_users_own_holiday_is_refused(write, synthetic):
    holiday = write('{"type":"holiday","date":"2026-02-06"}', "z.jsonl")
    with pytest.raises(InputError, match="ms:4: 2026-02-06 is not a business day"):
        load([write(synthetic["ms"], "ms"), holiday])


@pytest.mark.parametrize(
    ("record", "problem"),
    [
        (lambda: b" " * (codec.LONGEST_RECORD + 1), "longer than 16 MiB"),
        (lambda: b'{"a":' + b"[" * 10**6, "nests deeper"),
        (lambda: b"[" + b"1," * codec.MOST_EVENTS_IN_RECORD + b"1]", "more than 100,000 events"),
    ],
)
def test_a_record_past_a_limit_is_refused_whole(record, problem):
    events, [only] = codec.decode_record(record())
    assert not events
    assert problem in only


def documented_events():
    for page in sorted((Path(__file__).parents[3] / "docs").glob("*.md")):
        for line in re.findall(r'^\{"type":.*\}$', page.read_text(), re.MULTILINE):
            if codec.decode_record(line.encode())[0]:
                yield line


def test_no_date_of_any_documented_event_may_be_far_out():
    far = [
        f"{line[: spot.start()]}9999{line[spot.end() :]}"
        for line in documented_events()
        for spot in re.finditer(r'(?<=")20\d\d(?=-\d\d-\d\d[T"])', line)
    ]
    assert len(far) > 50
    assert [line for line in far if codec.decode_record(line.encode())[0]] == []


def test_a_wild_value_in_any_documented_event_gives_an_event_or_a_reason():
    rng, outcomes = random.Random(2), set()
    wild = [0, -1, 1e300, 10**40, "", "x" * 3000, "0001-01-01", "0001-01-01T00:00:00+23:00", [], {}]
    for line in list(documented_events()) * 30:
        spot = rng.choice(list(re.finditer(r'(?<=":)("[^"]*"|[-\d.]+)', line)))
        record = line[: spot.start()] + json.dumps(rng.choice(wild)) + line[spot.end() :]
        events, problems = codec.decode_record(record.encode())
        outcomes.add((len(events), len(problems)))
    assert outcomes == {(1, 0), (0, 1)}

"""Files as people and spreadsheets save them."""

import unicodedata
from datetime import date

import pytest

from apreco.schemas.base import at
from apreco.schemas.events import Fund, Position

DAYS = at(date(2026, 2, 6)), at(date(2026, 2, 13))
BOOK = [
    Position("Ações Já", "LTN-2032-01-01", 1500, time=DAYS[0], source="book"),
    Position("F2", "PETR4", -12345.5, time=DAYS[1], source="book"),
    Fund("Ações Já", complete=True, time=DAYS[0], source="book"),
    Fund("F2", complete=True, time=DAYS[1], source="book"),
]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encoding_and_line_ends_change_nothing(read, synthetic, layout, encoding, line_end):
    saved = synthetic[layout].replace("\n", line_end).encode(encoding)
    assert read(saved) == read(synthetic[layout]) != []


def test_a_whole_last_line_needs_no_line_end(read, synthetic, layout):
    assert read(synthetic[layout].rstrip()) == read(synthetic[layout])


@pytest.mark.parametrize(
    "content",
    [
        "fund,instrument,quantity,date\n{a},1500,2026-02-06\n{b},-12345.5,2026-02-13\n",
        "sep=;\nFundo;Ativo;Quantidade;Data\n{a};1.500;06/02/2026\n{b};-12.345,50;13/02/2026\n",
        "FUND\tINSTRUMENT\tQTY\tDATE\n{a}\t1,500\t06/02/2026\n"
        "{b}\t-12,345.5\t2026-02-13 00:00:00\n",
        'fund, instrument, quantity, date\n{a}, "1.500,00", 20260206\n{b}, "-12345,5", 20260213\n',
        "Posição;;;\n\nfundo;ativo;qtde;data;;\n;;;\n{a};1 500;6.2.2026\n{b};−12345,5;13.2.2026;;",
        'fund,instrument,quantity,date,note\n{a},1.5E+03,2026-02-06,"x,\ny"\n'
        "{b},-12345.5,2026-02-13\n",
    ],
)
def test_a_book_reads_the_same_however_it_is_spelt(read, content):
    delimiter = next(c for c in "\t;," if c in content)
    names = {"a": f"Ações Já{delimiter}LTN-2032-01-01", "b": f"F2{delimiter} PETR4 "}
    assert read(content.format(**names)) == BOOK


def test_columns_may_come_in_any_order(read):
    assert read("Quantidade;Data;Ativo;Fundo\n-12345,5;13/02/2026;PETR4;F2\n") == BOOK[1::2]


def test_names_that_look_the_same_are_the_same(read, synthetic):
    pasted = unicodedata.normalize("NFD", synthetic["book"]).replace(" ", "\xa0")
    assert read(pasted) == BOOK


def test_a_stray_byte_in_utf8_is_not_taken_for_another_encoding(refusals, synthetic):
    [problem] = refusals(synthetic["book"].encode().replace(b" J", b"\xe9J"))
    assert problem.startswith('input:2: fund "Ações\ufffdJá" holds an unreadable character')


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ("F,A,1.500\n", '2: quantity "1.500" could be 1500 or 1.5; write 1500 or 1.500,00'),
        ('F,A,"1,500"\n', '2: quantity "1,500" could be 1500 or 1.5; write 1500 or 1,500.00'),
        ('F,A,1.5\nF,B,"2,5"\n', '3: quantity "2,5" does not fit the decimal mark "."'),
        ("F,A,1,500\n", "2: the row has 4 fields and the header has 3"),
        ("F,A,1.50.0\n", '2: quantity "1.50.0" is not a number'),
        ("F,A,nan\n", '2: quantity "nan" is not a number'),
        ("F,A,1_0\n", '2: quantity "1_0" is not a number'),
        ("F,A,1e999\n", "2: "),
        ("F,A,1e16\n", "2: Expected `float` <="),
        ("F,A,\n", "2: quantity is empty"),
        ("\n,A,1\n", "3: fund is empty"),
        ("F,A,1\nF,B", "3: the last line is cut short"),
        ('F,"A,1\nF,B,2\n', "2: the row cannot be split"),
    ],
)
def test_a_doubtful_row_is_refused_at_its_line(refusals, rows, problem):
    [only] = refusals("fund,instrument,quantity\n" + rows)
    assert only.startswith(f"input:{problem}")


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("fund,instrument,quantity,dta\n", '1: column "dta" is not known; write date'),
        ("fund,instrument,quantity,qtd\n", '1: columns "quantity" and "qtd" are both the quantity'),
        ("Book\nfund,instrument,size\n", "2: the header has no quantity column"),
        ("A,PETR4,1\nfund,instrument,quantity\nZ,PETR4,2\n", "1: a row of data comes before"),
        ("fund,instrument,quantity,date\nF,A,1,30/02/2026\n", '2: date "30/02/2026" is not a date'),
        ("fund,instrument,quantity,date\nF,A,1,1900-01-02\n", "2: 1900-01-02 is outside"),
        ("series;date;value\nIGPM;2000-01-01;180.301\n", '2: value "180.301" could be'),
        ("series,date,value\nIPCA,2026-01-15,7000\n", "2: IPCA is dated the 1st"),
        ("series,date,value,published\nCDI,2026-02-05,14,90\n", '2: published "90" is not a date'),
        ("series,date,value,time\nCDI,2026-02-05,1,10:00\n", '2: time "10:00" is not a date and'),
    ],
)
def test_a_doubtful_header_or_value_is_refused(refusals, content, problem):
    [only] = refusals(content)
    assert only.startswith(f"input:{problem}")


def test_a_point_between_commas_is_a_fixings_decimal_mark(read):
    assert read("series,date,value\nIGPM,2000-01-01,180.301\n")[0].value == 180.301


def test_a_book_may_be_empty_but_an_official_table_may_not(read, refusals, synthetic):
    assert read("fund,instrument,quantity\n") == []
    header = "".join(synthetic["ms"].splitlines(keepends=True)[:3])
    assert refusals(header)[0].startswith("input:3: there is a header but no rows")


@pytest.mark.parametrize("name", ["ms", "negocios", "trade_information", "instruments"])
def test_an_official_table_cut_within_a_row_is_refused(refusals, synthetic, name):
    assert "the last line is cut short" in refusals(synthetic[name][:-12])[0]


def test_an_official_table_saved_with_decimal_points_reads_the_same(read, synthetic):
    assert read(synthetic["ms"].replace(",", ".").replace("@", ",")) == read(synthetic["ms"])

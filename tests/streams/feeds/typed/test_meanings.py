"""A book or a quote is read as it was meant, or the user is told. The samples are synthetic."""

import io
import warnings

import openpyxl
import pytest

from apreco import api
from apreco.streams.feeds import InputError

BOOK = "Fundo;Ativo;Quantidade"
ONE_SHARE = f"{BOOK}\nF;PETR4;2\n"
QUOTES, DAY = "Data;Ativo;Preço", "06/02/2026"
SHARES = f"{QUOTES}\n{DAY};PETR4;36,18\n{DAY};VALE3;60\n"


@pytest.fixture
def close(write):
    """The valuation of F from files with these contents, and the warnings."""

    def close(*contents):
        paths = [write(text, f"file{number}") for number, text in enumerate(contents)]
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            closed = api.close(*paths)
        return closed.valuations["F"], "\n".join(str(each.message) for each in told)

    return close


def workbook(sheets, shown_as="General"):
    """`shown_as` is the format of each sheet's last cell."""
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row.split(";") if isinstance(row, str) else row)
        sheet.cell(sheet.max_row, sheet.max_column).number_format = shown_as
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize(
    ("written", "ticker"),
    [
        ("DI1 F27", "DI1F27"),
        ("fut dol h26", "DOLH26"),
        ("WIN J2026", "WINJ26"),
        ("DOLH26C5300", "DOLH26C005300"),
        ("DOL H26 P 5300", "DOLH26P005300"),
        ("BRIV3", "BRIV3"),
        ("Fund H26", "Fund H26"),
    ],
)
def test_a_derivative_is_known_however_it_is_spaced(holdings, written, ticker):
    assert holdings(f"{BOOK}\nF;{written};1\n") == {ticker: 1}


@pytest.mark.parametrize(
    ("book", "quotes", "value"),
    [
        # 10 contracts, at R$ 10 a point, lose 30 points.
        (f"{BOOK}\nF;WDOH6;10\n", f"{QUOTES};Ajuste anterior\n{DAY};WDO H26;5250;5280\n", -3000),
        (f"{BOOK};Fatcot\nF;FNAM11;1000000;1000\n", f"{QUOTES}\n{DAY};FNAM11;0,36\n", 360),
        (f"{BOOK}\nF;FNAM11;1000000\n", f"{QUOTES};Fatcot\n{DAY};FNAM11;0,36;1000\n", 360),
        (f"{BOOK};Fatcot\nF;A;1000000;1000\n", f"{QUOTES};Fatcot\n{DAY};A;0,36;1000\n", 360),
        (f"{BOOK};Mult\nF;IBOVC185;100;0,01\n", f"{QUOTES}\n{DAY};IBOVC185;4500\n", 4500),
        (f"{BOOK};Mult\nF;DOLH26C005300;10;50\n", f"{QUOTES}\n{DAY};DOLH26C005300;45\n", 22_500),
        (f"{BOOK};Tipo\nF;PETR4;1000;Ativo\nF;BRL;5000;Passivo\n", SHARES, 31_180),
        (f"{BOOK};Posição\nF;PETRC320;100;Lançador\n", f"{QUOTES}\n{DAY};PETRC320;2\n", -200),
        (f"{BOOK};Status;Tipo\nF;PETR4;-100;Ativo;Ativo\n", SHARES, -3618),
        (f"Fundo Cambial em Dólar\nEmitido em 09/02/2026\n{BOOK}\nF;PETR4;100\n", SHARES, 3618),
    ],
)
def test_what_has_one_meaning_gives_the_right_value(close, book, quotes, value):
    assert close(book, quotes)[0].value == value


@pytest.mark.parametrize(
    ("name", "previous"), [("WINFUT", ""), ("WIN$", ""), ("Mini dólar", 5280), ("XYZH26", 5280)]
)
def test_a_future_of_no_known_contract_and_maturity_is_no_share(close, name, previous):
    quotes = f"{QUOTES};Ajuste anterior\n{DAY};{name};5250;{previous}\n"
    valuation, _ = close(f"{BOOK}\nF;{name};10\n", quotes)
    assert (valuation.value, valuation.unpriced) == (0, 1)


def test_a_holding_that_is_only_assumed_to_be_a_share_is_named(close):
    files = f"{ONE_SHARE}F;AAPL;1\nF;Boi;1\n", f"{SHARES}{DAY};AAPL;9\n{DAY};Boi;9\n{DAY};Z;9\n"
    assert "AAPL, Boi: neither terms" in close(*files)[1]
    terms = '{"type":"instrument","id":"AAPL","terms":{"kind":"equity"}}'
    assert ": Boi: neither terms" in close(*files, terms)[1]


def test_a_di1s_price_that_can_only_be_a_rate_is_its_rate(told):
    quotes, remarks = told(f"Data;Ativo;Último;Ajuste anterior\n{DAY};DI1F27;13,35;13,40\n")
    assert [(x.field, x.value) for x in quotes] == [("rate", 13.35), ("previous_rate", 13.4)]
    assert "read as its rate" in remarks


@pytest.mark.parametrize("title", ["Data-base: {}", "Posição em {};;", "Data:;{}"])
def test_a_title_dates_its_book(close, title):
    old = f"{title.format('05/02/2026')}\n{BOOK}\nF;VALE3;500\n"
    new = f"{title.format(DAY)}\n{BOOK}\nF;PETR4;1000\n"
    assert close(new, old, SHARES)[0].value == 36_180


@pytest.mark.parametrize("name", ["book_2026-02-0{}.csv", "0{}022026.csv", "2026020{}/book.csv"])
def test_undated_books_that_are_named_for_two_days_are_not_added(write, name):
    old, new = write(f"{BOOK}\nF;VALE3;5\n", name.format(5)), write(ONE_SHARE, name.format(6))
    with pytest.raises(InputError, match="by its name this book"):
        api.close(old, new, write(SHARES))


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (f"{BOOK}\nF;DI1F7;1\n", "does not say its decade"),
        (f"{BOOK}\nF;BGIH26C300;1\n", "could be read in two ways"),
        (f"{BOOK}\nF;DOL H26 C 5,30;1\n", "could be read in two ways"),
        (f"{BOOK};C/V\nF;DI1 F27;1;C\n", "of its rate or of its PU"),
        (f"{BOOK} (R$)\nF;PETR4;2\n", 'unit of column "Quantidade (R$)"'),
        (f"{BOOK} (mil)\nF;PETR4;2\n", 'unit of column "Quantidade (mil)"'),
        *((f"{QUOTES} ({x})\n{DAY};A;2\n", f'column "Preço ({x})"') for x in ("US$", "%", "€")),
        (f"Quantidades em milhares\n{ONE_SHARE}", 'the unit "em milhares"'),
        (f"{QUOTES}\n{DAY};LTN 01/01/2032;13,4954\n", "cannot have a price of 13.4954"),
        (f"{QUOTES}\n{DAY};NTN-F-2031-01-01;90,03\n", "cannot have a price of 90.03"),
        (f"{QUOTES}\n{DAY};DOLH26;5,25\n", "a currency per 1,000"),
        (f"{BOOK};Data;Operação\nF;A;9;05/02/2026;Compra\nF;A;3;{DAY};Venda\n", "like trades"),
        (f"{BOOK};Multiplicador\nF;BRL;50;1000\n", "cash has no multiplier"),
        (f"{BOOK};PU\nF;BRL;1;25.000,50\n", "cash cannot have a price"),
        (f"{BOOK};Mult\nF;DOLH26C005300;1;10\n", "a multiplier of 10"),
        (f"{BOOK};Mercado\nF;PETR4;1;Termo\nF;DOLH26;1;Futuro\n", "would be valued as a share"),
    ],
)
def test_what_has_two_meanings_or_none_is_refused(refusals, content, problem):
    [only] = refusals(content)
    assert problem in only


@pytest.mark.parametrize(
    ("sheets", "shown_as", "problem"),
    [
        ({"A": [BOOK, ["F", "BRL", 9]]}, "[$US$-409] #,##0.00", "cannot be in USD"),
        ({"A": [QUOTES, [DAY, "A", 2.5]]}, '#,##0.00 "€"', "cannot be in EUR"),
        ({"Vendido": [BOOK, "F;A;1"]}, "General", "names short positions"),
        ({"05-02-2026": [BOOK, "F;A;1"], "06-02-2026": [BOOK, "F;B;1"]}, "General", "by its name"),
    ],
)
def test_a_workbooks_formats_and_names_count(refusals, sheets, shown_as, problem):
    [only] = refusals(workbook(sheets, shown_as))
    assert problem in only


@pytest.mark.parametrize(
    ("content", "remark"),
    [
        (f"{BOOK};Data\nF;A;1;05/02/2026\nF;A;2;{DAY}\n", "a later row of A replaces the earlier"),
        (f"{BOOK};Vencimento\nF;PETR4;1;20/12/2026\n", "the maturity of PETR4 is not used"),
        (f"{BOOK};Moeda\nF;LTN 010132;1;USD\n", "the currency of LTN-2032-01-01 is not used"),
        (f"{BOOK};Fatcot\nF;FNAM11;1;1000\n", "the quote factor of FNAM11 is not used"),
    ],
)
def test_a_filled_cell_with_no_effect_is_named(told, content, remark):
    assert remark in told(content)[1]

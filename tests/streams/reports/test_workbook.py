"""The closing workbook, read back by another library. The book is synthetic."""

import datetime as dt
import io
import random

import openpyxl
import pytest
from msgspec.structs import replace

from apreco import api
from apreco.schemas.events import Fund, Override
from apreco.schemas.rows import Change, Holding, Payment
from apreco.streams.reports.workbook import closing_workbook
from tests.support import closing, day, moment, position

EVE, DAY = "2026-02-05", "2026-02-06"
EVENTS = [
    *(closing(EVE, share, "price", 10) for share in ("AAAA3", "BBBB3", "CCCC3")),
    *(closing(DAY, share, "price", 10.5) for share in ("AAAA3", "BBBB3")),
    Override(moment(DAY), "BBBB3", "price", 9.75, "desk", "=a wrong print", day("2026-02-09")),
    *(position(EVE, "WHOLE", name, size) for name, size in [("AAAA3", 1000), ("BBBB3", 200)]),
    position(EVE, "WHOLE", "BRL", 50),
    *(position(EVE, "PART", name, 10) for name in ("CCCC3", "NOPE")),
    Fund("WHOLE", 8000),
]


@pytest.fixture(scope="module")
def closed():
    with pytest.warns(api.InputWarning, match="the override by desk comes first"):
        return api.close(*EVENTS)


def opened(close, rows, language="en"):
    return openpyxl.load_workbook(io.BytesIO(closing_workbook(close, rows, language)))


def table(sheet):
    """What is under the filter's header."""
    header, *rows = ([cell.value for cell in row] for row in sheet[sheet.auto_filter.ref])
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_summary_has_each_funds_quota_and_split_pnl_and_says_which_is_incomplete(closed):
    part, whole = table(opened(*closed)["Summary"])
    # 1000 × 10.5 + 200 × 9.75 + 50, over 8000 quotas; 1000 × 0.5 − 200 × 0.25.
    assert (whole["Net assets"], whole["Quota"], whole["Status"]) == (12_500, 1.5625, "Complete")
    assert (whole["Day's P&L"], whole["of which spot"]) == (450, 450)
    assert (part["Status"], part["Quota"]) == ("Incomplete: 1 with no value", None)


def test_a_share_of_net_assets_is_given_only_where_they_are_known(closed):
    rows = {x["Instrument"]: x for x in table(opened(*closed)["Holdings"])}
    assert rows["AAAA3"]["% of net assets"] == pytest.approx(84)
    assert rows["CCCC3"]["% of net assets"] is None
    assert [rows["NOPE"][name] for name in ("Value", "DV01", "Delta")] == [None] * 3


def test_exceptions_come_gravest_first_with_their_reasons(closed):
    unknown = Payment("WHOLE", "AAAA3", day(DAY), day(DAY), "dividend", None, None, 0, "no rate")
    book = opened(closed.close, [*closed.rows, unknown])
    rows = table(book["Exceptions"])
    assert [(x["Exception"], x["Fund"], x["Instrument"], x["Value"]) for x in rows] == [
        ("No value", "PART", "NOPE", None),
        ("Unknown payment", "WHOLE", "AAAA3", None),
        ("Stale price", "PART", "CCCC3", 100),
    ]
    assert rows[0]["Detail"].startswith("no terms for NOPE")
    assert table(book["Payments"])[0]["Due"] == dt.datetime.fromisoformat(DAY)


def test_an_override_is_listed_with_who_why_until_when_and_what_it_values(closed):
    assert table(opened(*closed)["Overrides"]) == [
        {
            "Instrument": "BBBB3",
            "PU": 9.75,
            "Author": "desk",
            "Reason": "=a wrong print",
            "In force until": dt.datetime.fromisoformat("2026-02-09"),
            "Value held": 1950,
            "Funds": "WHOLE",
        }
    ]


def test_revised_prices_have_a_sheet_only_where_there_are_some(closed):
    change = Change("AAAA3", day(DAY), 10.4, 10.5, "last_trade", "closing_price", 0)
    assert "Revised prices" not in opened(*closed)
    [row] = table(opened(closed.close, [*closed.rows, change])["Revised prices"])
    assert (row["PU before"], row["PU now"]) == (10.4, 10.5)


def test_the_close_has_its_digests_and_sao_paulos_time(closed):
    close = replace(closed.close, time=dt.datetime(2026, 2, 6, 21, 30, tzinfo=dt.UTC))
    facts = {x["Item"]: x["Value"] for x in table(opened(close, closed.rows)["Close"])}
    assert facts["Digest of the prices"] == close.digest
    assert facts["Digest of the book"] == close.book_digest
    assert facts["Cut-off, in São Paulo"] == dt.datetime.fromisoformat("2026-02-06 18:30")


def test_in_portuguese_the_engines_words_are_translated_and_a_persons_are_not(closed):
    book = opened(*closed, "pt")
    assert table(book["Resumo"])[1]["Valor da cota"] == 1.5625
    assert table(book["Exceções"])[0]["Detalhe"].startswith("não há")
    assert "NOPE está sem preço" in " ".join(x["Mensagem"] for x in table(book["Alertas"]))
    assert table(book["Preços manuais"])[0]["Motivo"] == "=a wrong print"
    assert book["Fechamento"]["B5"].number_format == "dd/mm/yyyy"


@pytest.mark.parametrize("language", ["en", "pt"])
def test_every_header_is_frozen_and_every_number_has_room(closed, language):
    large = [replace(x, value=-98_765_432_101.23) if type(x) is Holding else x for x in closed.rows]
    for sheet in opened(closed.close, large, language):
        header, *rows = sheet[sheet.auto_filter.ref]
        assert sheet[sheet.freeze_panes].row == header[0].row + 1
        spans = sheet.column_dimensions.values()
        widths = {n: each.width for each in spans for n in range(each.min, each.max + 1)}
        for cell in (x for row in rows for x in row if type(x.value) in (int, float)):
            decimals = len(cell.number_format.partition("_")[0].partition(".")[2])
            assert len(f"{cell.value:,.{decimals}f}") < widths[cell.column]


@pytest.mark.parametrize(
    "name", ["=SUM(A1)", "{=A1}", "+1", "@A1", "00123", "mailto:a@b.invalid", "<r>a & b</r>", "{0}"]
)
def test_a_name_stays_text(name):
    closed = api.close(closing(DAY, "AAAA3", "price", 10), position(None, name, "AAAA3", 1))
    book = opened(*closed)
    assert table(book["Summary"])[0]["Fund"] == table(book["Holdings"])[0]["Fund"] == name
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not [x for x in cells if x.data_type == "f" or x.hyperlink]


def test_a_close_with_no_funds_says_that_its_sheets_are_empty():
    book = opened(*api.close(closing(DAY, "AAAA3", "price", 10)))
    assert book["Holdings"]["A5"].value == "None in this close."


def test_the_order_of_the_rows_does_not_change_a_byte(closed):
    shuffled = random.Random(1).sample(closed.rows, len(closed.rows))
    assert closing_workbook(closed.close, shuffled) == closing_workbook(*closed)

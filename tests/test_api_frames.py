"""NumPy numbers, text dates and data frames in; columns out. The books are synthetic."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from apreco import api
from apreco.schemas.events import Position
from tests.streams.engine import every_product
from tests.support import closing, day

DAY = "2026-02-06"
LTN, RATE, PU = "LTN-2032-01-01", 13.4954, 476.413959  # ANBIMA's, on that day.
QUOTE = closing(DAY, LTN, "rate", RATE)
BOOK = {"Fundo": ["F1", "F1"], "Ativo": ["LTN 01/01/2032", "BRL"], "Quantidade": [1000, 1.125]}
VALUE = 476_413.95 + 1.12

pytestmark = pytest.mark.filterwarnings("error::apreco.api.InputWarning")
either_library = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame], ids=["pd", "pl"])


@pytest.mark.parametrize("rate", [np.float64(RATE), np.float32(RATE), Decimal("13.4954")])
def test_any_kind_of_number_gives_the_official_price(rate):
    assert api.price(np.str_(LTN), DAY, rate=rate).pu == PU


@pytest.mark.parametrize(
    "date",
    [
        np.datetime64(DAY),
        np.datetime64(DAY, "ns"),
        pd.Timestamp(DAY),
        pd.Timestamp(f"{DAY} 21:00Z"),
        "20260206",
    ],
)
def test_any_kind_of_date_is_that_day(date):
    mark = api.price(LTN, date, rate=RATE)
    assert (mark.pu, type(mark.date)) == (PU, dt.date)


def test_a_date_with_two_readings_is_read_day_first_with_a_warning():
    with pytest.warns(api.InputWarning, match=f"day first, as {DAY}"):
        assert api.price(LTN, "06/02/2026", rate=RATE).pu == PU
    assert api.price(LTN, "13/02/2026", rate=RATE).date == day("2026-02-13")


@pytest.mark.parametrize(
    "date", ["2026-02-30", "02/13/2026", "", pd.NaT, np.datetime64("NaT"), 46059, np.nan]
)
def test_what_is_no_date_is_refused(date):
    with pytest.raises(ValueError, match=r"date.*write it as 2026-12-31"):
        api.close(QUOTE, date=date)


def test_a_month_and_a_midnight_in_utc_are_not_taken_for_days():
    with pytest.raises(ValueError, match="on 2026-02-05 in São Paulo"):
        api.close(QUOTE, date=pd.Timestamp(DAY, tz="UTC"))
    with pytest.raises(ValueError, match="not a date"):
        api.close(QUOTE, date=np.datetime64("2026-02"))


@pytest.mark.parametrize("cutoff", ["19:30", f"{DAY} 19:30", pd.Timestamp(f"{DAY} 22:30Z")])
def test_a_cut_off_as_text_is_sao_paulos(cutoff):
    closed = api.close(QUOTE, date=DAY, cutoff=cutoff)
    assert closed.close.time == dt.datetime(2026, 2, 6, 22, 30, tzinfo=dt.UTC)


def test_events_may_hold_the_values_of_numpy_and_pandas():
    quote = {"type": "quote", "symbol": np.str_(LTN), "field": "rate", "value": np.float32(RATE)}
    quote |= {"time": pd.Timestamp(f"{DAY} 21:00Z"), "closing": np.True_}
    closed = api.close(quote, Position("F1", LTN, np.int64(1000)))
    assert closed.valuations["F1"].value == 476_413.95


@either_library
def test_frames_are_read_as_the_tables_that_people_type(frame):
    quotes = {"data": [day(DAY)], "ativo": [LTN], "taxa": np.array([RATE], np.float32)}
    closed = api.close(frame(quotes), frame({**BOOK, "Quantidade": [1000.0, 1.125]}))
    assert closed.valuations["F1"].value == pytest.approx(VALUE, abs=1e-6)


def test_a_named_index_is_a_column():
    closed = api.close(QUOTE, pd.DataFrame(BOOK).set_index(["Fundo", "Ativo"]))
    assert closed.valuations["F1"].value == pytest.approx(VALUE, abs=1e-6)


@either_library
def test_a_missing_cell_is_refused_by_input_and_line(frame):
    with pytest.raises(api.InputError, match=r"input 2!frame:3: Quantidade is empty"):
        api.close(QUOTE, frame({**BOOK, "Quantidade": [1.0, None]}))
    with pytest.raises(api.InputError, match=r"input 1!frame:1: .*no quantity column"):
        api.close(frame({"fund": ["F1"], "instrument": [LTN]}))


@either_library
def test_scenarios_may_be_a_frame(frame):
    share = closing(DAY, "AAAA3", "price", 10)
    book = api.risk(share, Position("F1", "AAAA3", 100), date=DAY)
    rows = book.scenarios(frame({"scenario": ["fall"], "factor": ["AAAA3"], "shock": ["-10%"]}))
    assert list(frame(api.columns(rows))["change"]) == [-100]


@pytest.fixture(scope="module")
def closed():
    with pytest.warns(api.InputWarning):
        return api.close(*every_product.events())


@either_library
def test_every_type_of_row_becomes_a_frame(closed, frame):
    rows = [*closed.rows, closed.close]
    for kind in set(map(type, rows)):
        table = frame(closed.columns(kind.__struct_config__.tag))
        assert len(table) == sum(type(row) is kind for row in rows)
    funds = frame(closed.columns("valuation"))
    assert funds["by_class.cash"].sum() == 100
    assert frame(closed.columns("holding"))["value"].sum() == pytest.approx(funds["value"].sum())


def test_columns_have_their_types_and_an_absent_figure_is_null(closed):
    marks = pl.DataFrame(api.columns(closed.prices, "mark"))
    assert [marks[x].dtype for x in ("pu", "date", "stale")] == [pl.Float64, pl.Date, pl.Boolean]
    assert marks["time"].dtype.time_zone == "America/Sao_Paulo"
    assert marks.filter(instrument="PETR4")["rate"].to_list() == [None]


def test_a_type_with_no_rows_has_its_columns_and_mixed_rows_need_a_type(closed):
    assert closed.columns("change")["before"] == []
    with pytest.raises(ValueError, match="several types"):
        api.columns(closed.rows)
    with pytest.raises(ValueError, match="'marks' is no type of row"):
        closed.columns("marks")

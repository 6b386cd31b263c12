"""When a book counts. All prices are synthetic, and each value is a quantity times a price."""

import random
from pathlib import Path

import pytest

from apreco import api
from apreco.schemas.events import CorporateAction
from tests.support import closing, day, position, write_events

DAYS = FEB_4, FEB_5, FEB_6 = "2026-02-04", "2026-02-05", "2026-02-06"
LOG = ("--journal", "log")
SPLIT = CorporateAction("1", "AAAA3", day(FEB_5), bonus=100)


def events(name, *given):
    write_events(Path(name), given)
    return name


def market(*more, prices=(10, 10, 10)):
    closes = (closing(when, "AAAA3", "price", x) for when, x in zip(DAYS, prices, strict=True))
    return events("market.jsonl", *closes, *more)


def book(*rows, header="fund,instrument,quantity,date"):
    Path("book.csv").write_text("\n".join([header, *rows]) + "\n")
    return "book.csv"


def bought(when, change, name="AAAA3"):
    return position(f"{when} 11:00", "F", name, change=change, id=f"{when}{name}")


def held(outcome):
    return {name: row["quantity"] for name, row in outcome.of("holding").items() if row["quantity"]}


def test_a_past_split_is_not_applied_to_an_undated_book_and_the_result_is_kept(jsonl):
    closed = jsonl("close", market(SPLIT, prices=(20, 10, 11)), book("F,AAAA3,200,"))
    fund = closed.of("valuation", "fund")["F"]
    assert (fund["value"], fund["pnl"]) == (2200, 200)
    assert "book.csv:2: the book has no date, so its AAAA3" in closed.err


def test_an_undated_book_is_of_the_day_that_is_asked_for(jsonl):
    files = market(SPLIT, prices=(20, 10, 11)), book("F,AAAA3,200,")
    assert held(jsonl("close", *files, "--date", FEB_4)) == {"AAAA3": 200}


def test_a_dated_book_is_carried_across_a_split(jsonl):
    closed = jsonl("close", market(SPLIT, prices=(20, 10, 11)), book(f"F,AAAA3,100,{FEB_4}"))
    assert held(closed) == {"AAAA3": 200}
    assert f'the latest book of "F" is of {FEB_4}' in closed.err


def test_an_event_with_no_time_keeps_its_meaning_and_is_named(jsonl):
    closed = jsonl("close", market(SPLIT, position(None, "F", "AAAA3", 100), prices=(20, 10, 11)))
    assert held(closed) == {"AAAA3": 200}
    assert 'the quantity of AAAA3 in "F" has no date' in closed.err


def test_undated_terms_give_todays_strike(jsonl):
    Path("terms.csv").write_text(
        "id,underlying,right,strike,expiry,style\nAAAAB100,AAAA3,call,10,2026-02-06,european\n"
    )
    files = market(SPLIT, prices=(20, 10, 11)), book("F,AAAAB100,50,"), "terms.csv"
    closed = jsonl("close", *files)
    assert closed.of("valuation", "fund")["F"]["value"] == 50 * (11 - 10)
    assert "terms.csv:2: the terms have no date" in closed.err


@pytest.mark.parametrize("dated", [FEB_6, ""])
def test_a_book_includes_its_days_trades_also_in_what_it_has_sold_out(jsonl, dated):
    trades = market(bought(FEB_6, 100), bought(FEB_6, -5, "BBBB3"))
    closed = jsonl("close", trades, book(f"F,AAAA3,300,{dated}"))
    assert held(closed) == {"AAAA3": 300}
    assert "AAAA3, BBBB3 up to then are not added" in closed.err


def test_yesterdays_book_takes_todays_trades_with_no_warning(jsonl):
    closed = jsonl("close", market(bought(FEB_6, 100)), book(f"F,AAAA3,200,{FEB_5}"))
    assert (held(closed), closed.err) == ({"AAAA3": 300}, "")


@pytest.mark.parametrize("seed", range(8))
def test_an_undated_book_is_what_is_held_whatever_came_before(apreco, seed):
    rng = random.Random(seed)
    past = [bought(when, rng.randint(-90, 90)) for when in DAYS if rng.random() < 0.6]
    split = CorporateAction("1", "AAAA3", day(rng.choice(DAYS)), bonus=rng.choice([-50, 10, 200]))
    quantity = rng.randint(1, 999)
    with pytest.warns(api.InputWarning):
        closed = api.close(market(*past, split, bought(FEB_6, 1)), book(f"F,AAAA3,{quantity},"))
    assert closed.valuations["F"].value == 10 * quantity


@pytest.mark.parametrize("order", [(0, 1), (1, 0), (0, 1, 0), (0, 1, 1)])
def test_on_a_log_a_dated_book_includes_its_days_trades_in_any_order(apreco, jsonl, order):
    trades = events("trades.jsonl", bought(FEB_6, 100), bought(FEB_6, -5, "BBBB3"))
    files = book(f"F,AAAA3,300,{FEB_6}"), trades
    apreco("publish", market(), *LOG)
    said = [apreco("publish", files[each], *LOG).err for each in order]
    assert "are not added" in said[1]
    assert held(jsonl("close", *LOG)) == {"AAAA3": 300}


def test_on_a_log_trades_add_to_an_undated_book_even_after_a_restart(apreco, jsonl):
    files = market(), book("F,AAAA3,200,")
    apreco("publish", *files, *LOG)
    apreco("publish", events("trades.jsonl", bought(FEB_6, 100)), *LOG)
    apreco("publish", *files, *LOG)
    assert held(jsonl("close", *LOG)) == {"AAAA3": 300}


def test_publishing_reads_an_undated_book_as_a_close_does(apreco, jsonl):
    apreco("publish", market(SPLIT, prices=(20, 10, 11)), book("F,AAAA3,200,"), *LOG)
    assert held(jsonl("close", *LOG)) == {"AAAA3": 200}


def test_a_fund_dated_later_is_named_on_files_and_on_a_log(apreco):
    files = market(), book(f"F,AAAA3,1,{FEB_6}", "G,AAAA3,9,2026-02-09")
    assert 'book.csv:3: "G" is left out' in apreco("close", *files).err
    apreco("publish", *files, *LOG)
    assert '"G" is left out' in apreco("close", *LOG).err


def test_a_matured_position_is_named(apreco):
    files = market(), book("F,LTN-2026-01-01,10,2025-12-30", "F,AAAA3,1,2025-12-30")
    assert "book.csv:2: LTN-2026-01-01 matured or expired" in apreco("close", *files).err


def test_an_undated_lot_is_held_from_its_purchase_and_leaves_the_rest_held(jsonl):
    header = "fund,instrument,quantity,held_to_maturity,purchase_date,purchase_rate"
    rows = "F,AAAA3,5,,,", f"F,LTN-2032-01-01,10,yes,{FEB_6},13.4954"
    closed = jsonl("close", market(), book(*rows, header=header))
    assert closed.of("valuation", "fund")["F"]["value"] == 50 + 4764.13  # ANBIMA's PU of that day.


def test_publishing_names_an_untimed_position_that_it_times_after_a_split(apreco):
    files = SPLIT, position(None, "F", "AAAA3", 100), closing(FEB_5, "AAAA3", "price", 10)
    said = apreco("publish", events("day.jsonl", *files), *LOG).err
    assert f"day.jsonl:2: the position has no time, so its AAAA3 is published as of {FEB_5}" in said


@pytest.mark.parametrize(("date", "value"), [("", 1100), (FEB_4, 1200)])
def test_only_an_older_books_cash_lacks_a_dividend(jsonl, date, value):
    paid = market(CorporateAction("1", "AAAA3", day(FEB_5), dividend=1), prices=(11, 10, 10))
    closed = jsonl("close", paid, book(f"F,AAAA3,100,{date}", f"F,BRL,100,{date}"))
    assert closed.of("valuation", "fund")["F"]["value"] == value


def test_an_undated_book_that_lists_a_matured_bond_has_not_received_it(jsonl):
    days = (
        closing("2026-03-31", "LTN-2026-04-01", "price", 999.45),
        closing("2026-04-01", "AAAA3", "price", 10),
    )
    closed = jsonl("close", events("m.jsonl", *days), book("F,LTN-2026-04-01,2,", "F,BRL,100,"))
    assert closed.of("valuation", "fund")["F"]["value"] == 2100

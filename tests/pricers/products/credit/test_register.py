"""Synthetic papers that are known only from a register, and from what ANBIMA publishes."""

import random

import pytest

from apreco.schemas.events import Instrument, Registered
from apreco.schemas.events.registers import Agenda, AgendaEvent, Characteristics, Remuneration
from apreco.schemas.rows import Payment
from apreco.schemas.terms.credit import Nominal
from tests.pricers.products.credit import papers
from tests.pricers.products.credit.papers import TODAY, du
from tests.support import (
    close_of,
    closing,
    day,
    in_batches,
    ledger_of,
    live_marks,
    marks_of,
    position,
    quote,
    redelivered,
    rows_in,
    timeless,
)

CODE, EVE, NEXT = "GAMA22", "2026-02-05", "2026-02-09"
START, DATES = "2025-06-02", ("2026-06-02", "2027-06-02", "2028-06-02")
EVEN, UNEVEN = (1 / 3, 1 / 3, 1 / 3), (0.1, 0.1, 0.8)


def row(code=CODE, as_of="2026-01-02", **fields):
    """12% a year, with a coupon and an instalment each year."""
    usual = {"indexer": "PRE", "face": 1000.0, "start": day(START), "maturity": day(DATES[-1])}
    usual |= {"rate": 12.0, "interest_months": 12, "amortisation_months": 12}
    return Registered(code, Characteristics(**usual | fields), day(as_of))


def by_hand(date, rate, instalments):
    """The PU, and the duration in business days."""
    present, left = {}, 1.0
    for opens, due, repaid in zip((START, *DATES), DATES, instalments, strict=False):
        flow = 1000 * (left * (1.12 ** (du(opens, due) / 252) - 1) + repaid)
        present[du(date, due)], left = (
            flow / (1 + rate / 100) ** (du(date, due) / 252),
            left - repaid,
        )
    pu = sum(present.values())
    return pu, sum(days * value for days, value in present.items()) / pu


def anbima(date, instalments, rate=15.0, without=()):
    pu, duration = by_hand(date, rate, instalments)
    figures = {"rate": rate, "price": round(pu, 6), "duration_days": round(duration, 2)}
    said = Registered(CODE, Remuneration("PRE", 12.0, None, day(DATES[-1])), day(date))
    return [said] + [
        closing(date, CODE, field, value, source="ANBIMA")
        for field, value in figures.items()
        if field not in without
    ]


def di1(rate, date=TODAY):
    return [quote(date, "DI1F28", "rate", rate), quote(date, "DI1F28", "previous_rate", 13)]


def test_only_what_is_held_or_quoted_enters_the_book_and_own_terms_outrank_the_register():
    known = [row(), row("BETA22"), row("ZETA22"), position(None, "F", "BETA22", 1)]
    marks = marks_of([*known, quote(TODAY, CODE, "rate", 15)])
    assert set(marks) == {CODE, "BETA22"}
    assert marks[CODE].pu == pytest.approx(by_hand(TODAY, 15, EVEN)[0], abs=1e-5)
    assert all("register" in mark.estimated for mark in marks.values())

    own = Instrument(CODE, papers.terms(indexer="PRE", rate=12, maturity=papers.ahead(252)))
    mark = marks_of([*known, own, quote(TODAY, CODE, "rate", 12)])[CODE]
    assert (mark.pu, mark.estimated) == (1000, None)


@pytest.mark.parametrize("code", ["TAEE11", "ABCD34", "GAMA22"])
def test_what_b3_lists_is_not_taken_for_the_debenture_of_the_same_code(code):
    mark = marks_of([row(code), closing(TODAY, code, "price", 35, source="B3")])[code]
    assert (mark.pu, mark.pu_par) == (35, None)


def test_a_unit_with_no_price_is_not_priced_as_the_debenture_of_the_same_code():
    events = [row("TAEE11"), position(None, "F", "TAEE11", 1), *di1(13)]
    assert "no price quote" in marks_of(events)["TAEE11"].reason


def test_confirmed_terms_price_the_next_day_with_no_flag_until_they_change():
    events = [row(), *anbima(EVE, EVEN), *di1(13.5)]
    mark = marks_of(events)[CODE]
    assert (mark.source, mark.estimated, mark.stale) == ("last_published", None, False)
    assert mark.pu == pytest.approx(by_hand(TODAY, 15.5, EVEN)[0], abs=1e-4)
    assert marks_of([*events, row(as_of=EVE)])[CODE].pu == mark.pu
    for change in ({"rate": 12.5}, {"nominal": Nominal(day(EVE), 900)}):
        ledger = ledger_of([row(), *anbima(EVE, EVEN)])
        ledger.close(day(EVE))
        papers_now = [row(as_of=EVE, **change), *di1(13.5)]
        assert ledger.apply_all(papers_now, [("test", 1)] * 3) == {}
        ledger.cycle()
        assert "register" in ledger.latest[CODE].estimated


@pytest.mark.parametrize("known", [[row()], []])
@pytest.mark.parametrize("shift", [0, 0.5])
def test_with_contradicted_terms_or_none_it_moves_by_its_published_duration(known, shift):
    closed = close_of([*known, *anbima(EVE, UNEVEN)]).prices[CODE]
    pu, duration = by_hand(EVE, 15, UNEVEN)
    assert (closed.source, closed.pu_par, closed.rate) == ("published_pu_no_terms", None, 15)
    assert closed.duration == pytest.approx(duration / 252, abs=1e-4)
    assert closed.dv01 == pytest.approx(pu - by_hand(EVE, 15.01, UNEVEN)[0], rel=1e-3)

    own_rate = [quote(TODAY, CODE, "rate", 15 + shift)]
    for today in (di1(13 + shift), own_rate):
        mark = marks_of([*known, *anbima(EVE, UNEVEN), *today])[CODE]
        assert (mark.source, mark.level, mark.rate) == ("duration_no_terms", 3, 15 + shift)
        assert "duration" in mark.estimated
        # A duration leaves out the convexity of the other payments.
        assert mark.pu == pytest.approx(
            by_hand(TODAY, 15 + shift, UNEVEN)[0], abs=0.02 * shift + 1e-4
        )


def test_a_move_by_duration_goes_on_from_its_own_close_and_is_then_stale():
    later = [quote(NEXT, "DI1F28", "rate", 14), closing(TODAY, "DI1F28", "rate", 13.5)]
    mark = marks_of([row(), *anbima(EVE, UNEVEN), *di1(13.5), *later])[CODE]
    assert (mark.rate, mark.stale) == (16, True)
    assert mark.pu == pytest.approx(by_hand(NEXT, 16, UNEVEN)[0], abs=0.04)


@pytest.mark.parametrize(("field", "value"), [("rate", 2.0), ("percent", 110.0)])
def test_floating_paper_with_no_terms_earns_the_cdi_and_its_own_rate(field, value):
    figures = {field: value, "price": 1000, "duration_days": 500}
    events = [closing(EVE, CODE, *each, source="ANBIMA") for each in figures.items()]
    events += [Registered(CODE, Remuneration("CDI"), day(EVE)), *papers.overnight(EVE), *di1(14)]
    daily = 0.00055131  # Central Bank series 12, for a CDI of 14.90.
    growth = (1 + daily) * 1.02 ** (1 / 252) if field == "rate" else 1 + 1.1 * daily
    assert marks_of(events)[CODE].pu == pytest.approx(1000 * growth, abs=1e-5)


@pytest.mark.parametrize("source", ["ANBIMA", ""])
def test_a_pu_with_no_rate_and_no_curve_does_not_give_way_to_par(source):
    floating = row(indexer="CDI", rate=2.0, start=day(papers.ahead(-20)))
    events = [floating, *papers.HISTORY, closing(EVE, CODE, "price", 220, source=source)]
    mark = marks_of([*events, *di1(13)])[CODE]
    assert (mark.pu, mark.source) == (220, "last_pu_no_terms")


def test_a_contradicted_rate_with_no_pu_and_no_close_has_a_reason_and_no_price():
    reason = marks_of([row(), *anbima(TODAY, UNEVEN, without=["price"])])[CODE].reason
    assert f"contradicted on {TODAY}: they give a duration of" in reason


@pytest.mark.parametrize(("first", "second", "of_face"), [(10, 100 / 9, False), (10, 10, True)])
def test_an_agenda_gives_better_terms_once_a_publication_has_checked_them(first, second, of_face):
    listed = [AgendaEvent(day(date), "interest", 12.0) for date in DATES]
    sizes = zip(DATES, (first, second), strict=False)
    listed += [AgendaEvent(day(date), "amortisation", size, of_face) for date, size in sizes]
    ledger = ledger_of([row(), *anbima(EVE, UNEVEN)])
    ledger.close(day(EVE))
    for news, source in [
        ([Registered(CODE, Agenda(tuple(listed)), day(EVE)), *di1(13)], "duration_no_terms"),
        (anbima(TODAY, UNEVEN), "published_pu"),
        (di1(14, NEXT), "last_published"),
    ]:
        ledger.apply_all(news, [("test", 1)] * len(news))
        ledger.cycle()
        assert ledger.latest[CODE].source == source
    assert ledger.latest[CODE].estimated is None


def test_the_nominal_value_stands_for_instalments_that_are_past():
    paid_on, after = "2026-06-02", "2026-06-03"
    held = [position(None, "F", CODE, 1), closing("2026-06-01", CODE, "rate", 12)]
    events = [row(as_of=paid_on, nominal=Nominal(day(paid_on), 900)), *held]
    par = marks_of([*events, quote(after, CODE, "rate", 12)])[CODE].pu_par
    assert par == pytest.approx(900 * 1.12 ** (1 / 252), abs=1e-5)
    # That register cannot show what the principal was before that day's payments.
    paid = rows_in(close_of([*events, closing(paid_on, CODE, "rate", 12)]), Payment)
    assert {each.per_unit for each in paid} == {None}


def test_a_conjecture_of_dates_prices_nothing_until_a_published_figure_bears_it_out():
    bare = row(standard=False, interest_months=None, amortisation_months=None)
    events = [bare, *anbima(TODAY, EVEN, without=["price", "duration_days"])]
    assert "lacks the schedule" in marks_of(events)[CODE].reason


def test_a_close_keeps_only_the_registers_that_it_or_later_days_can_use():
    days = [papers.ahead(-n) for n in range(6, -1, -1)]
    ledger = ledger_of([row("OLDD22", "2024-06-03")])
    for date in days:
        news = [row(as_of=date), *anbima(date, EVEN)]
        ledger.apply_all(news, [("test", 1)] * len(news))
        assert ledger.close(day(date)).prices[CODE].source == "published_pu"
    kept = sorted(str(each.as_of) for _, each in ledger.reference.dated(Registered))
    assert kept == [days[-3], days[-2], days[-2], TODAY, TODAY]


@pytest.mark.parametrize("instalments", [EVEN, UNEVEN])
def test_any_order_and_batching_give_the_marks_of_a_fresh_engine(instalments):
    rng = random.Random(5)
    eve = [*anbima(EVE, instalments), closing(EVE, "DI1F28", "rate", 13)]
    today = [row(), *(quote(f"{TODAY} 1{n}:00", "DI1F28", "rate", 13 + n / 9) for n in range(4))]
    for events in (today, today + anbima(TODAY, instalments, 15.2, without=["price"])):
        for _ in range(4):
            batches = in_batches(rng, redelivered(rng, events, 2), 2)
            assert live_marks(batches, eve) == timeless(marks_of(eve + events))

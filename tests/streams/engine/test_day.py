"""A live day reprices only what moved."""

import datetime as dt
import random

import pytest

from apreco.pricers.conventions.calendars import add_months, calendar_on
from apreco.schemas.events import Clock
from apreco.schemas.terms import FederalBond
from tests.support import (
    closing,
    day,
    feed,
    fixing,
    instrument,
    ledger_of,
    moment,
    quote,
    republished,
)

EVE, TODAY = "2026-02-05", "2026-02-06"
MONTHS = {"DI1J26": "2026-04", "DI1N26": "2026-07", "DI1V26": "2026-10", "DI1F27": "2027-01"}
MONTHS |= {"DI1J27": "2027-04", "DI1F28": "2028-01", "DI1F29": "2029-01", "DI1F31": "2031-01"}


def started(events):
    ledger = ledger_of(events)
    ledger.cycle()
    return ledger


def days_to(date):
    return calendar_on(day(TODAY)).business_days(day(TODAY), date)


@pytest.mark.parametrize("ticked", range(len(MONTHS)))
def test_a_di1_tick_reprices_only_bonds_with_a_flow_in_the_segments_that_it_moves(ticked):
    rng, flows, events = random.Random(ticked), {}, [quote(TODAY, "PETR4", "price", 30)]
    for number in range(150):
        bond = rng.choice(("LTN", "NTN-F"))
        maturity = day(TODAY) + dt.timedelta(rng.randint(10, rng.choice((500, 2500))))
        dates = [add_months(maturity, -6 * n) for n in range(20 if bond == "NTN-F" else 1)]
        flows[f"B{number}"] = [days_to(date) for date in dates if date > day(TODAY)]
        events += [instrument(f"B{number}", FederalBond(bond, maturity))]
        events += [closing(EVE, f"B{number}", "rate", 14)]
    for name in MONTHS:
        events += [closing(EVE, name, "rate", 13.5), quote(TODAY, name, "rate", 13.6)]
    ledger, contract = started(events), list(MONTHS)[ticked]

    feed(ledger, [quote(f"{TODAY} 10:01", contract, "rate", 13.7)])
    cycle = ledger.cycle()

    pillars = [0, *(days_to(day(f"{month}-01")) for month in MONTHS.values()), 10**6]
    low, high, last = pillars[ticked], pillars[ticked + 2], pillars[-2]
    # The last forward rate, which the last two pillars set, goes on past the curve's end.
    moves_tail = ticked >= len(MONTHS) - 2
    expected = {
        name
        for name, days in flows.items()
        if any(low < each < high or (moves_tail and each > last) for each in days)
    }
    assert 0 < len(expected) < len(flows)
    assert {row.instrument for row in cycle.rows} == {contract, *expected}
    assert cycle.repriced == len(expected) + 1


def test_a_repeat_reprices_nothing_and_an_unchanged_price_is_not_sent_again():
    tick = quote(TODAY, "X", "price", 30)
    ledger = started([tick, quote(TODAY, "Y", "price", 5)])
    feed(ledger, [tick])
    assert ledger.cycle().repriced == 0
    feed(ledger, [quote(f"{TODAY} 10:05", "X", "price", 30)])
    cycle = ledger.cycle()
    assert (cycle.rows, cycle.repriced) == ([], 1)


def test_a_fixing_reprices_only_the_bonds_of_its_index():
    bonds = ("LFT-2032-03-01", "NTN-B-2035-05-15", "LTN-2032-01-01")
    ledger = started([quote(TODAY, bond, "rate", 0.1042) for bond in bonds])
    feed(ledger, [fixing("VNA_LFT", TODAY, 18346.789005)])
    cycle = ledger.cycle()
    assert ([row.pu for row in cycle.rows], cycle.repriced) == ([18232.268348], 1)


def test_marks_go_stale_by_the_limit_of_their_class_and_a_tick_revives_them():
    ticks = {"X": "price", "DI1F27": "rate", "LTN-2032-01-01": "rate"}
    events = [quote(f"{TODAY} 10:00", name, field, 14) for name, field in ticks.items()]
    ledger = started([*events, quote(f"{TODAY} 10:00", "Y", "price", 5, closing=True)])

    def gone_stale(clock):
        rows = republished(ledger, [Clock(moment(f"{TODAY} {clock}"))])
        return {name: row.stale for name, row in rows.items()}

    assert gone_stale("11:00:00") == {}
    assert gone_stale("11:00:01") == {"X": True}
    assert gone_stale("12:01") == {"DI1F27": True}
    assert gone_stale("14:01") == {"LTN-2032-01-01": True}
    assert gone_stale("23:00") == {}
    assert not republished(ledger, [quote(f"{TODAY} 23:01", "X", "price", 14)])["X"].stale


def test_a_redefinition_reprices_on_the_new_terms():
    terms = (FederalBond("LTN", day(maturity)) for maturity in ("2030-01-01", "2032-01-01"))
    ledger = started([instrument("B", next(terms)), quote(TODAY, "B", "rate", 13.4954)])
    assert republished(ledger, [instrument("B", next(terms), TODAY)])["B"].pu == 476.413959

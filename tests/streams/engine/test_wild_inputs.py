"""Every product, with one input at a time left out or made wild.

An exception in the engine stops a worker at the same event on every restart. The suite takes a
seeded sample; `APRECO_WILD_CASES=5000` runs every case.
"""

import json
import math
import os
import random
import re
from functools import cache
from typing import NamedTuple, get_args

import msgspec
import pytest

from apreco.schemas.base import FIRST_DATE, LAST_DATE
from apreco.schemas.codec import decode_record
from apreco.schemas.events import Clock, Entry, QuoteField
from apreco.schemas.rows import Mark
from apreco.schemas.terms import Terms
from apreco.streams.engine.ledger import Ledger
from apreco.streams.engine.pricing.explain import explain
from apreco.streams.log import checkpoints
from tests.streams.engine import every_product
from tests.streams.engine.every_product import TODAY, YESTERDAY
from tests.support import day, moment

EVENTS = every_product.events()
CASES = int(os.environ.get("APRECO_WILD_CASES", "90"))
WILD_NUMBERS = (0, -1, -99.999999, 999, 1e15, 1e-300)
WILD_DATES = (str(FIRST_DATE), "1990-01-02", YESTERDAY, TODAY, "2150-12-01", str(LAST_DATE))
LATER_DAYS = ("2026-02-09", "2026-03-23", "2026-05-04", "2026-07-02", "2027-01-04", "2150-12-31")
MOST_READERS, BYSTANDERS = 5, 2
DEFINED = {each["id"] for each in every_product.INSTRUMENTS}
HAS_A_STAND_IN = {
    *(("curve", name) for name in ("PRE", "DOL", "IGPM")),
    *(("quote", name) for name in ("INDJ26", "DAPK29", "CDB1")),
    *(("fixing", name) for name in ("VNA_NTNB", "VNA_NTNC", "IDI2009", "PTAX_USD")),
}
"""Without one of these, the same rung goes on with other market data, which is no guess."""


class Case(NamedTuple):
    index: int
    path: tuple
    """Of the field in that event. An empty one is the event itself."""
    value: object
    """None leaves it out."""

    def __str__(self):
        event = EVENTS[self.index]
        where = ".".join(map(str, (event["type"], subject(event), self.index, *self.path)))
        return f"{where}={self.value}"

    def event(self):
        """None if it is left out, or if a worker would refuse it."""
        if not self.path:
            return None
        node = changed = json.loads(json.dumps(EVENTS[self.index]))
        for step in self.path[:-1]:
            node = node[step]
        if self.value is None:
            del node[self.path[-1]]
        else:
            node[self.path[-1]] = self.value
        return decoded(changed)


def decoded(event):
    events, _ = decode_record(json.dumps(event).encode())
    return events[0] if events else None


def subject(event):
    keys = ("symbol", "series", "name", "underlying", "instrument", "id", "type")
    return next(event[key] for key in keys if key in event)


def changes(node, path=()):
    yield path, None
    if isinstance(node, dict | list):
        for step, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from changes(child, (*path, step))
    elif isinstance(node, str) and re.match(r"\d{4}-\d\d-\d\d", node):
        yield from ((path, date + node[10:]) for date in WILD_DATES if date != node[:10])
    elif isinstance(node, int | float) and not isinstance(node, bool):
        yield from ((path, number) for number in WILD_NUMBERS)


def sample(count):
    """Positions and daily fixings are many and alike, so that few of them are changed."""
    rng, cases = random.Random(7), []
    for index, event in enumerate(EVENTS):
        is_routine = event["type"] == "position" or subject(event) in ("CDI", "SELIC")
        for path, value in changes(event):
            is_telling = path == ("quantity",) or "lot" in event or event.get("date") == YESTERDAY
            if not is_routine or is_telling or rng.random() < 0.02:
                cases.append(Case(index, path, value))
    rng.shuffle(cases)
    accepted = (case for case in cases if not case.path or case.event())
    return [case for case, _ in zip(accepted, range(count), strict=False)]


def assert_finite(value):
    pending = [msgspec.to_builtins(value)]
    for node in pending:
        if isinstance(node, dict | list | tuple):
            pending += node.values() if isinstance(node, dict) else node
        elif isinstance(node, float):
            assert math.isfinite(node), str(value)[:200]


def restored(ledger):
    state = checkpoints.unpack(checkpoints.pack(ledger, {}, None).sealed, "a checkpoint")
    assert state.closed == ledger.closed
    return Ledger(state.closed, state.entries)


def live_through(ledger, date, events, explained):
    """Price a day as a worker does, with its last event in a cycle of its own, and close it."""
    *earlier, last = events
    for batch in ([Clock(moment(f"{date} 09:00")), *earlier], [last]):
        for event in batch:
            ledger.apply(Entry(event, ("test", 0)))
        cycle = ledger.cycle()
        assert_finite(cycle.rows)
    explanations = [explain(cycle.day, row) for row in ledger.latest.values() if explained(row)]
    closed = ledger.close(day(date))
    for each in (*explanations, *closed.rows):
        assert_finite(each)
    assert all(row.reason for row in closed.prices.values() if not isinstance(row, Mark))
    return closed.prices, explanations


def two_days(events, explained):
    """The ledger after both closes, today's prices, and both days' explanations."""
    ledger = Ledger()
    todays = [each for each in events if str(each.time).startswith(TODAY)]
    others = [each for each in events if not str(each.time).startswith(TODAY)]
    _, first = live_through(ledger, YESTERDAY, others, explained)
    ledger = restored(ledger)
    prices, second = live_through(ledger, TODAY, todays or others[:1], explained)
    return ledger, prices, [*first, *second]


@cache
def sound():
    """With nothing changed: the events, today's prices, and the subjects that each one rests on."""
    events = [decoded(event) for event in EVENTS]
    _, prices, explanations = two_days(events, lambda row: True)
    rests_on = {name: {name, "policy"} for name in prices}
    for each in explanations:
        rests_on[each.instrument] |= {subject(used.event) for used in each.inputs}
    for _ in range(2):
        for found in rests_on.values():
            found.update(*(rests_on.get(name, ()) for name in list(found)))
    return events, prices, rests_on


def test_the_book_prices_one_product_of_every_kind():
    _, prices, _ = sound()
    assert [row for row in prices.values() if not isinstance(row, Mark)] == []
    kinds = {each.tag for each in msgspec.inspect.type_info(Terms).types}
    assert {each["terms"]["kind"] for each in every_product.INSTRUMENTS} == kinds


@pytest.mark.parametrize("case", sample(CASES), ids=str)
def test_one_wild_input_stops_nothing_and_moves_only_what_reads_it(case):
    events, usual, rests_on = sound()
    rng, changed = random.Random(str(case)), subject(EVENTS[case.index])
    readers = [name for name in usual if changed in rests_on[name]]
    readers = rng.sample(readers, min(len(readers), MOST_READERS))
    apart = [name for name in usual if changed not in rests_on[name]]
    bystanders = rng.sample(apart, min(len(apart), BYSTANDERS))
    wanted = {changed}.union(*(rests_on[name] for name in (*readers, *bystanders)))
    book = [
        event
        for index, event in enumerate(events)
        if index != case.index and (name := subject(EVENTS[index]))
        if name in wanted or name not in usual
    ]
    book += filter(None, [case.event()])

    ledger, prices, _ = two_days(book, lambda row: row.instrument in readers)
    if (kind := EVENTS[case.index]["type"]) != "policy":
        assert {name: prices[name].pu for name in bystanders} == {
            name: usual[name].pu for name in bystanders
        }
    is_market_data = kind in ("fixing", "quote", "curve", "vol_grid")
    if is_market_data and not case.path and (kind, changed) not in HAS_A_STAND_IN:
        for name in readers:
            assert_no_silent_guess(prices.get(name), usual[name])
    later = rng.choice(LATER_DAYS)
    live_through(restored(ledger), later, [Clock(moment(later))], lambda row: True)


def assert_no_silent_guess(row, usual):
    """With an input left out, another price says that it came another way."""
    if isinstance(row, Mark) and not math.isclose(row.pu, usual.pu, rel_tol=1e-9):
        assert row.stale or row.estimated or row.source != usual.source, (row, usual)


def stray_event(rng, name):
    """Something that is said of an instrument, whether or not it makes sense for its kind."""
    date, wild_date = rng.choice((YESTERDAY, TODAY)), rng.choice(WILD_DATES)
    number, field = rng.choice((*WILD_NUMBERS, 0.5, 100)), rng.choice(get_args(QuoteField))
    committee = {"instrument": name, "author": "committee", "reason": "a test"}
    given = rng.choice(("price", "rate", "percent", "vol", "net_value"))
    lot = {"id": "L", "bought": wild_date, rng.choice(("price", "rate", "percent")): number}
    action = {"id": "A", "symbol": name, "ex_date": rng.choice((TODAY, wild_date))}
    action |= {"subscription_price": 1, "cum_price": rng.choice((1e-300, 30))}
    action[rng.choice(("dividend", "bonus", "subscription"))] = number
    said = {"symbol": name, "closing": rng.random() < 0.5, "value": number}
    choices = [
        {"type": "quote", "field": field, **said},
        {"type": "quote", "field": given, **said},
        {"type": "trade", "symbol": name, "id": "9", "price": number, "quantity": 1e7},
        {"type": "override", "field": given, "value": number, "expiry": wild_date, **committee},
        {"type": "provision", "percent": 50, "unpaid_since": wild_date, **committee},
        {"type": "position", "fund": "F2", "instrument": name, "quantity": 1e15, "lot": lot},
        {"type": "corporate_action", **action},
        {"type": "fixing", "series": name, "date": date, "value": number},
    ]
    return decoded(rng.choice(choices) | {"time": f"{date}T12:00:00-03:00"})


@pytest.mark.parametrize("seed", range(max(CASES // 30, 1)))
def test_a_stray_event_for_every_product_at_once_stops_nothing(seed):
    events, usual, _ = sound()
    rng = random.Random(seed)
    strays = [stray_event(rng, name) for name in usual if name in DEFINED or rng.random() < 0.3]
    ledger, _, _ = two_days([*events, *filter(None, strays)], lambda row: True)
    later = rng.choice(LATER_DAYS)
    live_through(ledger, later, [Clock(moment(later))], lambda row: True)

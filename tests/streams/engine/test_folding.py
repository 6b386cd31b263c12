"""A close folds the past, and no result changes. The events are synthetic."""

import datetime as dt
import random

import pytest

from apreco.schemas.base import at
from apreco.schemas.events import CorporateAction, Fund, Instrument, Lot, Override, Position, Quote
from apreco.schemas.rows import Holding
from apreco.schemas.terms import EquityOption
from apreco.streams.engine.inputs import folding
from apreco.streams.engine.ledger import Ledger
from apreco.streams.log import checkpoints
from tests.support import day, feed, rows_in

DAYS = [d for n in range(70) if not Ledger().why_no_day(d := day("2026-03-02") + dt.timedelta(n))]
SHARES = ("AAAA3", "BBBB3")
BOND = "LTN-2030-01-01"


@pytest.fixture(autouse=True)
def folds_early(monkeypatch):
    monkeypatch.setattr(folding, "KEPT_WHOLE", 3)
    monkeypatch.setattr(folding, "GRACE", dt.timedelta(2))


def noon(date, minute=0):
    return at(date, dt.time(12, minute))


def prices(date):
    quotes = [Quote(noon(date), share, "price", 30.0) for share in SHARES]
    return [*quotes, Quote(noon(date), BOND, "rate", 13.0)]


def restored(ledger):
    state = checkpoints.unpack(checkpoints.pack(ledger, {}, None).sealed, "test")
    return Ledger(state.closed, state.entries)


def random_event(chance, number, today):
    """Some are late, and some are for tomorrow."""
    index = max(today + chance.choices((0, 1, -1, -2, -6), (20, 1, 2, 1, 1))[0], 0)
    time, fund = noon(DAYS[index], chance.randrange(4)), chance.choice(("F1", "F2", f"G{today}"))
    share, option = chance.choice(SHARES), f"C{index}"
    name = chance.choice((share, share, "BRL", option))
    amount = chance.choice((100.0, -100.0, 300.0, 0.0, 0.25))
    amount += chance.choice((0, 0.1 + 0.2, 1e9)) * (name == "BRL")
    ex_date = DAYS[max(index + chance.randint(-3, 1), 0)]
    kinds = {
        Position(fund, name, change=amount, id=str(number), time=time): 30,
        Position(fund, name, amount, time=time): 5,
        Position(fund, share, amount): 0.5,
        Position(fund, BOND, chance.choice((0.0, 5.0)), time=time, lot=Lot("A", DAYS[0], 12.0)): 2,
        Fund(fund, complete=True, time=time): 0.7,
        CorporateAction(str(number), share, ex_date, 0.1, chance.choice((0, 100, -50))): 1.5,
        Override(time, share, "price", 31.0, "desk", "test", DAYS[index]): 0.5,
    }
    return chance.choices(list(kinds), list(kinds.values()))[0]


@pytest.mark.parametrize("seed", range(8))
def test_closes_equal_those_of_a_ledger_that_keeps_everything(seed, monkeypatch):
    """The one that keeps everything is not given what the other refuses, unless it is a repeat."""
    chance, folded, whole, sent, refusals = random.Random(seed), Ledger(), Ledger(), [], 0
    options = [
        Instrument(f"C{n}", EquityOption("AAAA3", "call", 30.0, DAYS[n + 1])) for n in range(16)
    ]
    for ledger in (folded, whole):
        feed(ledger, options)
    for today, date in enumerate(DAYS[:14]):
        for _ in range(chance.choice((1, 1, 2))):
            events = [random_event(chance, len(sent) * 100 + n, today) for n in range(15)]
            for event in (*prices(date), *events, *chance.sample(sent, min(len(sent), 5))):
                is_refused = any("a close has" in why for why in feed(folded, [event]))
                refusals += is_refused
                if not is_refused or event in sent:
                    feed(whole, [event])
                    sent.append(event)
            rows = folded.close(date).rows
            with monkeypatch.context() as patch:
                patch.setattr(folding.Folding, "run", lambda *_: folding.Folded())
                assert rows == whole.close(date).rows
            if chance.random() < 0.5:
                folded = restored(folded)
    assert refusals
    assert len(list(folded.entries())) < 0.7 * len(list(whole.entries()))


def trading_day(ledger, number):
    """Two purchases of a share, a round trip, and an option that expires the next day."""
    date, option = DAYS[number], f"C{number:02}"
    trades = [("AAAA3", 100.0), ("AAAA3", 50.0), ("BBBB3", 7.0), ("BBBB3", -7.0), (option, 1.0)]
    events = [
        *prices(date),
        Instrument(option, EquityOption("AAAA3", "call", 30.0, DAYS[number + 1]), noon(date)),
        Override(noon(date), option, "price", 1.0, "desk", "test", date),
        *(
            Position("F", name, change=change, id=f"{number}/{n}", time=noon(date, n))
            for n, (name, change) in enumerate(trades)
        ),
    ]
    assert feed(ledger, events) == []
    return ledger.close(date)


def held(closed):
    return {row.instrument: row.quantity for row in rows_in(closed, Holding)}


def test_the_state_stops_growing():
    ledger, sizes = Ledger(), []
    for number in range(40):
        closed = trading_day(ledger, number)
        sizes.append(len(list(ledger.entries())) + len(closed.folded.spans))
    assert held(closed)["AAAA3"] == 40 * 150
    assert max(sizes[30:]) <= max(sizes[15:25])


@pytest.mark.parametrize(
    ("event", "advice"),
    [
        (Position("F", "AAAA3", change=100.0, id="0/0", time=noon(DAYS[0])), "present quantity"),
        (Position("F", "AAAA3", 1.0, time=noon(DAYS[2])), "present quantity"),
        (Position("F", "AAAA3", 1.0), "present quantity"),
        (Fund("F", complete=True, time=noon(DAYS[2])), "present quantity"),
        (CorporateAction("1", "AAAA3", DAYS[2], bonus=100), "without its bonus"),
        (Override(noon(DAYS[0]), "AAAA3", "price", 1.0, "desk", "x", DAYS[20]), "present time"),
    ],
)
def test_what_needs_the_folded_past_is_refused_with_what_to_send(event, advice):
    ledger = Ledger()
    for number in range(9):
        trading_day(ledger, number)
    ledger = restored(ledger)
    [why] = feed(ledger, [event])
    assert advice in why
    assert held(trading_day(ledger, 9))["AAAA3"] == 1500


def test_a_late_change_and_a_late_split_of_the_days_still_whole_count():
    ledger = Ledger()
    for number in range(9):
        trading_day(ledger, number)
    late = Position("F", "AAAA3", change=1.0, id="late", time=noon(DAYS[7]))
    split = CorporateAction("1", "AAAA3", DAYS[8], bonus=100)
    [problem] = feed(ledger, [late, late, split])
    assert problem.startswith("late: later days do use it")
    assert held(ledger.close(DAYS[8]))["AAAA3"] == (8 * 150 + 1) * 2 + 150


@pytest.mark.parametrize("first_underlying", ["BBBB3", None])
def test_terms_that_come_after_a_fold_still_find_their_underlyings_split(first_underlying):
    def terms(underlying, date):
        return Instrument("DEAL", EquityOption(underlying, "call", 30.0, DAYS[30]), noon(date))

    ledger = Ledger()
    feed(ledger, [terms(first_underlying, DAYS[0])] if first_underlying else [])
    feed(ledger, [CorporateAction("1", "AAAA3", DAYS[1], bonus=100)])
    feed(ledger, [Position("F", "DEAL", change=100.0, id=str(x), time=noon(x)) for x in DAYS[:2]])
    for number in range(6):
        trading_day(ledger, number)
    assert feed(ledger, [terms("AAAA3", DAYS[6])]) == []
    assert held(trading_day(ledger, 6))["DEAL"] == 2 * 100 + 100

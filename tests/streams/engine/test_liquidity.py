import random
import zipfile
from collections import Counter, defaultdict

import pytest

from apreco.schemas.base import day_of
from apreco.schemas.events import Holiday, Instrument, Quote
from apreco.schemas.policy import LiquidityPolicy
from apreco.schemas.rows import Liquidity
from apreco.schemas.terms import EquityOption
from apreco.streams.engine.ledger import Ledger
from apreco.streams.feeds import load
from tests.streams.engine.control.desk import Desk, alerts_of, policy, said
from tests.support import closing, day, feed, instrument, position, quote, trade

DAYS = [f"2026-02-{number:02}" for number in (9, 10, 11, 12, 13, 18, 19)]  # Carnival is in it.
TURNS = ("open", "liquidity_transition", "C30")


def holding(*events):
    terms = EquityOption("PETR4", "call", 30.0, day("2026-03-20"))
    return Desk(instrument("C30", terms), position(DAYS[0], "F1", "C30", 100), *events)


def session(date, count):
    """None is a day with prices and no trade data; with 0, only the share trades."""
    events = [closing(date, "PETR4", "price", 30), closing(date, "C30", "reference", 1)]
    if count is not None:
        events.append(closing(date, "PETR4", "trades", 50_000))
    return [*events, closing(date, "C30", "trades", count)] if count else events


def closed_rows(desk, counts, days=DAYS):
    rows = []
    for date, count in zip(days, counts, strict=False):
        desk.send(*session(date, count))
        desk.close(date)
        rows += [row for row in desk.ledger.closed.rows if isinstance(row, Liquidity)]
    return rows


def letters(rows):
    return "".join(row.state[0].upper() for row in rows)


def deals(date, first, last):
    return [trade(date, "C30", number, 1) for number in range(first, last + 1)]


def transitions(alerts):
    return [alert for alert in alerts if alert.rule == "liquidity_transition"]


@pytest.mark.parametrize(
    ("counts", "states"),
    [
        ([90], "I"),
        ([91], "L"),
        ([91, 19, 19], "LLI"),
        ([91, 20, 20, 20], "LLLL"),
        ([91, 19, 20, 19, 19], "LLLLI"),
        ([91, 0, 0], "LLI"),
        ([0, 31, 31, 31], "IIIL"),
        ([0, 30, 30, 30, 30], "IIIII"),
        ([31, 31, 31], "IIL"),
        ([31, 31, 30, 31, 31, 31], "IIIIIL"),
        ([0, 90, 0, 91], "IIIL"),
        ([91, 0, 0, 31, 31, 31], "LLIIIL"),
        ([31, 31, 31, 19, 19], "IILLI"),
        ([91, 50, 50, 50, 19, 19], "LLLLLI"),
        ([91, 19, None, None, 19], "LLLLI"),
        ([31, 31, None, 31], "IIIL"),
        ([None, 91], "IL"),
    ],
)
def test_states_follow_the_manual_at_every_boundary(counts, states):
    assert letters(closed_rows(holding(), counts)) == states


def test_thresholds_come_from_the_policy():
    desk = holding(policy(liquidity=LiquidityPolicy(5, 3, 1, 3, 2, 9)))
    assert letters(closed_rows(desk, [6, 2, 4, 4, 0, 10])) == "LIILIL"


def test_a_day_with_no_session_counts_nothing_and_raises_no_alert():
    desk = holding(Holiday(day(DAYS[2]), "b3"))
    assert letters(closed_rows(desk, [91, 19, None])) == "LLL"
    assert ("no_trade_data", "trades") not in desk.open
    assert letters(closed_rows(desk, [19], DAYS[3:])) == "I"


def test_a_session_with_no_trade_data_alerts_at_the_close():
    desk = holding(*session(DAYS[0], None), trade(DAYS[0], "DI1F27", 1, 13))
    assert ("no_trade_data", "trades") not in desk.open
    assert ("open", "no_trade_data", "trades") in said(desk.close(DAYS[0]))
    feed(desk.ledger, [closing(DAYS[0], "C30", "trades", 5)])
    assert ("resolved", "no_trade_data", "trades") in said(desk.close(DAYS[0]))


@pytest.mark.parametrize(("ours", "official", "state"), [(95, 90, "illiquid"), (5, 91, "liquid")])
def test_the_official_count_outranks_ours(ours, official, state):
    [row] = closed_rows(holding(*deals(f"{DAYS[0]} 18:30", 1, ours)), [official])
    assert (row.state, row.trades) == (state, official)


def test_repeated_and_cancelled_trades_do_not_count():
    desk = holding(*deals(DAYS[0], 1, 91), *deals(DAYS[0], 1, 91))
    desk.send(trade(DAYS[0], "C30", 7, 1, cancelled=True))
    assert [(row.state, row.trades) for row in desk.states] == [("illiquid", 90)]


@pytest.mark.parametrize(("before", "limit"), [([], 90), ([0], 90), ([31, 31], 30)])
def test_turning_liquid_is_announced_at_the_trade_that_does_it(before, limit):
    desk = holding()
    closed_rows(desk, before)
    today = DAYS[len(before)]
    assert transitions(desk.send(*deals(today, 1, limit))) == []
    assert [(row.state, row.trades) for row in desk.states] == [("illiquid", limit)]
    [alert] = transitions(desk.send(*deals(today, limit + 1, limit + 1)))
    assert (alert.subject, alert.observed, alert.limit) == ("C30", limit + 1, limit)
    assert [(row.state, row.trades) for row in desk.states] == [("liquid", limit + 1)]
    desk.send(quote(today, "PETR4", "price", 30))
    assert desk.states == []
    desk.restart()
    assert transitions(desk.send()) == []


def test_turning_illiquid_waits_for_the_close():
    desk = holding()
    closed_rows(desk, [91, 19])
    assert TURNS not in said(desk.send(*deals(DAYS[2], 1, 19)))
    assert letters(desk.states) == "L"
    assert TURNS in said(desk.close(DAYS[2]))
    assert letters(desk.states) == "I"


def test_entering_as_liquid_is_no_transition():
    desk = holding()
    closed_rows(desk, [91])
    assert transitions(alerts_of(desk.ledger.closed)) == []


def test_an_option_that_is_sold_and_bought_again_enters_anew():
    desk = holding(position(DAYS[1], "F1", "C30", 0), position(DAYS[2], "F2", "C30", -100))
    assert letters(closed_rows(desk, [91, 50, 50])) == "LI"


def test_a_streak_survives_a_restart():
    desk = holding()
    closed_rows(desk, [31, 31])
    desk.send(*deals(DAYS[2], 1, 20))
    desk.restart()
    assert TURNS in said(desk.send(*deals(DAYS[2], 21, 31)))


def reference(counts):
    """BNY 12.10 read plainly, by looking back over the days since the state last changed."""
    liquid, run, states = counts[0] > 90, [], []
    for count in counts:
        run.append(count)
        if liquid and len(run) >= 2 and max(run[-2:]) < 20:
            liquid, run = False, []
        elif not liquid and (count > 90 or (len(run) >= 3 and min(run[-3:]) > 30)):
            liquid, run = True, []
        states.append("liquid" if liquid else "illiquid")
    return states


def option_counts(path):
    """By ticker and date, straight from the columns of B3's layout."""
    counts = defaultdict(dict)
    with zipfile.ZipFile(path) as archive:
        for line in archive.read(archive.namelist()[0]).decode("latin-1").splitlines():
            if line[24:27] in ("070", "080") and line[202:210] > "20230117":
                counts[line[12:24].strip()][day(line[2:10])] = int(line[147:152])
    return counts


def test_twelve_real_days_match_a_plain_reference(data):
    path = data / "b3" / "cotahist" / "COTAHIST_A2023.ZIP"
    counts, chance = option_counts(path), random.Random(2023)
    days = sorted({date for by_day in counts.values() for date in by_day})
    busy = sorted(name for name, by_day in counts.items() if max(by_day.values()) > 30)
    held = {*chance.sample(busy, 500), *chance.sample(sorted(counts), 100)}
    entered = {name: chance.choice(sorted(counts[name])[:5]) for name in sorted(held)}
    expected = {}
    for name, first in entered.items():
        own = {date: counts[name].get(date, 0) for date in days if date >= first}
        for date, state in zip(own, reference([*own.values()]), strict=True):
            expected[name, date] = state, own[date]

    entries, by_day = load([path]), defaultdict(list)
    terms = [e.event for e in entries if isinstance(e.event, Instrument) and e.event.id in held]
    wanted = held | {each.terms.underlying for each in terms}
    for entry in entries:
        event = entry.event
        if (event.symbol if isinstance(event, Quote) else event.id) in wanted:
            by_day[day_of(event.time)].append(entry)
    ledger, found, announced = Ledger(), {}, Counter()
    for date in days:
        bought = [position(str(date), "F1", name, 100) for name in held if entered[name] == date]
        assert feed(ledger, [*by_day[date], *bought]) == []
        closed = ledger.close(date)
        for row in closed.rows:
            if isinstance(row, Liquidity):
                found[row.instrument, date] = row.state, row.trades
        for alert in transitions(alerts_of(closed)):
            announced.update((name, date) for name in alert.instruments or [alert.subject])
        ledger = Ledger(closed, ledger.entries())

    assert len(days) == 12
    assert found == expected
    before = dict(zip(days[1:], days, strict=False))
    turned = {
        (name, date): state
        for (name, date), (state, _) in expected.items()
        if date > entered[name] and expected[name, before[date]][0] != state
    }
    assert announced == Counter(turned.keys())
    assert min(Counter(turned.values())[state] for state in ("liquid", "illiquid")) > 50
    assert {19, 20, 30, 31, 90, 91} <= {count for _, count in expected.values()}

import random

import pytest

from apreco.schemas.codec import encode
from apreco.schemas.events import CorporateAction
from apreco.schemas.policy import AlertPolicy, LimitChanges, LimitPolicy
from apreco.schemas.terms import EquityOption, FederalBond
from apreco.streams.engine.control import Control, bands
from apreco.streams.engine.control.compared import Comparer
from tests.streams.engine.control.desk import (
    NEXT_DAY,
    TODAY,
    YESTERDAY,
    Desk,
    alerts_of,
    clock,
    policy,
    said,
)
from tests.support import (
    close_of,
    closing,
    curve,
    day,
    fixing,
    instrument,
    moment,
    position,
    quote,
    trade,
)

SHARES = [f"S{number}" for number in range(8)]
CLOSES = [closing(YESTERDAY, share, "price", 100) for share in SHARES]
GROUP = "price_band", "asset class equity"


def ticks(minute, price, shares):
    return [quote(f"{TODAY} 10:{minute:02}", share, "price", price) for share in shares]


def di(minute, rate):
    return quote(f"{TODAY} 10:{minute:02}", "DI1F33", "rate", rate)


def bonds_on_the_curve(count):
    maturities = [day(f"{2029 + number % 4}-01-01") for number in range(count)]
    bonds = [instrument(f"B{n}", FederalBond("LTN", each)) for n, each in enumerate(maturities)]
    return Desk(*bonds, closing(YESTERDAY, "DI1F33", "rate", 13), di(0, 13))


def test_a_di_shock_over_ten_thousand_bonds_pages_for_the_curve_and_its_pillar():
    desk = bonds_on_the_curve(10_000)
    assert desk.open == set()
    pillar, bonds = desk.send(di(1, 15))
    assert (pillar.subject, bonds.subject) == ("DI1F33", "curve PRE")
    assert "10,000 instruments" in bonds.message
    assert len(bonds.instruments) == 50
    assert all(int(name[1:]) % 4 == 3 for name in bonds.instruments)  # The longest fell most.
    assert desk.send(di(2, 13.5)) == []  # The short bonds leave the group,
    assert desk.send(di(3, 15)) == []  # and come back.
    assert [alert.state for alert in desk.send(di(4, 13))] == ["resolved"] * 2


def test_the_work_follows_what_moved(monkeypatch):
    desk = bonds_on_the_curve(200)
    desk.send(*ticks(0, 100, ["S0"]))
    checked, compare = [], Comparer.compare
    monkeypatch.setattr(Comparer, "compare", lambda *x: checked.extend(x[1]) or compare(*x))
    desk.send(*ticks(1, 101, ["S0"]))
    assert len(checked) == 1
    monkeypatch.setattr(bands, "width", lambda *_: pytest.fail("the carry has not changed"))
    desk.send(di(2, 13.01))
    assert len(checked) == 1 + 201


def test_a_few_are_alerted_one_by_one_and_many_as_a_group():
    desk = Desk(*CLOSES, *ticks(0, 100, SHARES))
    assert [alert.subject for alert in desk.send(*ticks(1, 112, SHARES[:4]))] == SHARES[:4]
    [group] = desk.send(*ticks(2, 115, SHARES[4:5]))
    assert (group.rule, group.subject, group.observed) == (*GROUP, 15)
    assert group.instruments == ("S4", *SHARES[:4])
    assert desk.send(*ticks(3, 112, SHARES[5:])) == []
    desk.send(*ticks(4, 100, SHARES[:7]))
    assert desk.open == {GROUP}
    assert said(desk.send(*ticks(5, 100, SHARES))) == [("resolved", *GROUP)]


def test_a_wild_quote_does_not_hide_in_an_open_group():
    desk = Desk(*CLOSES, *ticks(0, 112, SHARES))
    [alert] = desk.send(*ticks(1, 200, ["S3"]))
    assert (alert.subject, alert.severity) == ("S3", "critical")


def test_a_shock_that_eases_does_not_page_again():
    desk = Desk(*CLOSES, *ticks(0, 150, SHARES))
    assert len(desk.open) == 1
    assert desk.send(*ticks(1, 115, SHARES[:2])) == []
    desk.restart()
    assert desk.send() == []


@pytest.mark.parametrize("shares", [SHARES[:1], SHARES], ids=["alone", "grouped"])
def test_a_restart_neither_repeats_an_alert_nor_leaves_it_open(shares):
    desk = Desk(*CLOSES, *ticks(0, 100, SHARES), *ticks(1, 112, shares))
    [(rule, subject)] = desk.open
    desk.restart()
    assert desk.send() == []
    desk.restart()
    assert desk.send(*ticks(2, 109, shares)) == []  # Still within the hysteresis.
    desk.restart()
    assert said(desk.send(*ticks(3, 100, shares))) == [("resolved", rule, subject)]


def test_a_new_policy_applies_at_once_and_keeps_what_still_holds():
    desk = Desk(*CLOSES[:2], *ticks(0, 112, ["S0"]), *ticks(0, 125, ["S1"]))
    wider = policy(TODAY, limits=LimitPolicy(equity=LimitChanges(default_band=20.0)))
    resolved, opened = said(desk.send(wider))
    assert (resolved, opened[:2]) == (("resolved", "price_band", "S0"), ("open", "policy_change"))


def test_a_close_leaves_exactly_its_own_alerts_until_the_next_day():
    desk = Desk(*CLOSES[:2], closing(YESTERDAY, "DI1F33", "rate", 13), *ticks(0, 112, SHARES[:2]))
    desk.send(*ticks(1, 109, ["S0"]))
    assert said(desk.close(TODAY)) == [
        ("resolved", "price_band", "S0"),
        ("open", "stale_quote", "DI1F33"),
    ]
    assert desk.control.open == {alert.id: alert for alert in alerts_of(desk.ledger.closed)}
    assert desk.close(TODAY) == []
    assert {alert.state for alert in desk.send(clock(f"{NEXT_DAY} 09:00"))} == {"resolved"}
    assert desk.open == set()


def test_a_late_close_of_yesterday_does_not_page_todays_alerts_again():
    desk = Desk(CLOSES[0], *ticks(0, 112, ["S0"]))
    assert desk.close(YESTERDAY) == []
    assert desk.send() == []
    assert desk.open == {("price_band", "S0")}


def random_day(chance):
    """Events that trip every kind of rule, in no order of time."""
    options = {f"C{k}": EquityOption("S0", "call", float(k), day("2026-03-20")) for k in (90, 100)}
    bonds = ["LTN-2029-01-01", "LTN-2031-01-01", "NTN-F-2033-01-01"]
    opening = [*CLOSES, *(instrument(*each) for each in options.items())]
    opening += [closing(YESTERDAY, name, "rate", 13) for name in (*bonds, "DI1F33")]
    opening += [closing(YESTERDAY, name, "vol", 30) for name in options]
    opening += [fixing("CDI", "2026-02-04", 14.9), clock(f"{TODAY} 09:00")]
    pick, events = chance.choice, []
    for n in range(120):
        when, source = f"{TODAY} {9 + n // 20 + pick((0, 1)):02}:{pick(range(60)):02}", pick("AB")
        price = pick((100, 101, 109, 112, 150, 0, 1e4))
        choices = [
            quote(when, pick(SHARES), pick(("price", "applied")), price, source=source),
            trade(when, pick(SHARES), n % 9, price, cancelled=chance.random() < 0.2),
            quote(when, pick((*bonds, "DI1F33")), "rate", pick((13, 14, 0, 130)), source=source),
            quote(when, pick([*options]), "vol", pick((30, 45))),
            quote(when, pick([*options]), "trades", pick((10, 95))),
            trade(when, pick([*options]), n, pick((1, 6, 14))),
            position(when, "F1", pick((*SHARES[:2], bonds[0], *options, "X")), pick((0, 0, 1))),
            fixing("CDI", YESTERDAY, pick((14.9, 0.149)), time=moment(when)),
            curve(when, "PRE", {252: pick((13.0, 15.0))}),
            CorporateAction("1", pick(SHARES), day(TODAY), pick((0.0, 12.0)), time=moment(when)),
        ]
        events.append(pick(choices))
    return opening, events


@pytest.mark.parametrize("seed", range(12))
def test_following_the_moves_finds_what_a_fresh_look_finds(seed):
    opening, events = random_day(random.Random(seed))
    no_memory = policy(alerts=AlertPolicy(resolve_below=1.0, group_from=1000))
    desk, seen = Desk(no_memory, *opening), set()
    for event in events:
        desk.send(event)
        fresh = Control()
        fresh.observe(desk.ledger.cycle().day, (), ())
        # Only one who saw an option enter as illiquid can know that it has turned since.
        followed = {key for key in desk.control.open if "liquidity_transition" not in key}
        assert followed == fresh.open.keys()
        seen |= {rule for rule, _ in desk.open}
    assert len(seen) >= 5


@pytest.mark.parametrize("seed", range(12))
def test_each_alert_opens_and_resolves_in_turn_across_restarts(seed):
    chance = random.Random(seed)
    opening, events = random_day(chance)
    desk = Desk(policy(alerts=AlertPolicy(group_from=2)), *opening)
    open_ids, alerts = set(desk.control.open), []
    for event in events:
        alerts += desk.send(event)
        if chance.random() < 0.1:
            desk.restart()
            assert desk.send() == []
    for alert in [*alerts, *desk.close(TODAY), *desk.send(clock(f"{NEXT_DAY} 09:00"))]:
        assert (alert.id in open_ids) == (alert.state == "resolved")
        open_ids ^= {alert.id}
    assert open_ids == desk.control.open.keys()
    assert not any(key.startswith(TODAY) for key in open_ids)


@pytest.mark.parametrize("seed", range(6))
def test_closing_alerts_do_not_depend_on_order_or_repeats(seed):
    chance = random.Random(seed)
    events = [event for part in random_day(chance) for event in part]
    alerts = alerts_of(close_of(events))
    assert alerts
    assert alerts == sorted(alerts, key=lambda alert: alert.id)
    shuffled = chance.sample(events * 2, 2 * len(events))
    assert encode(alerts_of(close_of(shuffled))) == encode(alerts)

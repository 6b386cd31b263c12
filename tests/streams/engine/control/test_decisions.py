"""Overrides and policy changes: their alerts and their two safeguards. All is synthetic."""

import hashlib
import random

import pytest
from msgspec import structs

from apreco.schemas.codec import validated
from apreco.schemas.events import Approval, Entry, Override, PolicyChange
from apreco.schemas.events.decisions import decision_id
from apreco.schemas.policy import DecisionPolicy, Policy, PricePolicy
from apreco.schemas.rows import Alert
from apreco.streams.engine.control import Control
from apreco.streams.engine.ledger import Ledger
from tests.support import closing, day, feed, ledger_of, moment, position, redelivered, rows_in

EVE, TODAY, LATER = "2026-02-05", "2026-02-06", "2026-02-09"
RULES = ("override", "policy_change", "awaiting_approval", "refused_decision")
FLAT = Policy(PricePolicy(curve_extrapolation="flat"))
BOOK = [position(EVE, "F", "PETR4", 100.0), closing(EVE, "PETR4", "price", 30)]
TICK = closing(TODAY, "PETR4", "price", 30)


def override(value, when=TODAY, author="desk"):
    return Override(moment(when), "PETR4", "price", value, author, "a halt", day(LATER))


def safeguards(when=None, **settings):
    return PolicyChange(Policy(decisions=DecisionPolicy(**settings)), when and moment(when))


def approval(event, author="controller", when=TODAY):
    return Approval(moment(when), decision_id(event), author)


def on(topic, event):
    return Entry(validated(event), (f"{topic}/0", 0))


def told(rows):
    return [row for row in rows if isinstance(row, Alert) and row.rule in RULES]


def close(ledger, date=TODAY):
    closed = ledger.close(day(date))
    return closed.prices["PETR4"].pu, sorted(each.rule for each in told(closed.rows))


def test_each_override_raises_its_own_alert_once():
    ledger = ledger_of([*BOOK, TICK, override(30.1), override(30.2, f"{TODAY} 11:00")])
    alerts = told(ledger.close(day(TODAY)).rows)
    assert sorted(each.message for each in alerts) == [
        f"desk set the price of PETR4 to {value} until {LATER}, because: a halt"
        for value in (30.1, 30.2)
    ]
    assert alerts[0].at_stake[0].reais == 3020
    assert close(ledger) == (30.2, ["override", "override"])
    assert close(ledger, LATER) == (30.2, [])


@pytest.mark.parametrize(
    ("decision", "rule"),
    [(override(30.1, EVE), "override"), (PolicyChange(FLAT, moment(EVE)), "policy_change")],
)
def test_backdating_does_not_avoid_the_alert(decision, rule):
    ledger = ledger_of([*BOOK, TICK])
    ledger.close(day(TODAY))
    [problem] = feed(ledger, [decision])
    assert f"`apreco close --date {EVE} --reopen`" in problem
    assert close(ledger, LATER)[1] == [rule]


def test_a_policy_alerts_with_what_it_changes_unless_it_is_the_first_or_the_same():
    ledger = ledger_of([*BOOK, TICK, PolicyChange(FLAT), PolicyChange(FLAT, moment(TODAY))])
    assert (close(ledger, EVE)[1], close(ledger)[1]) == ([], [])
    feed(ledger, [PolicyChange(Policy(), moment(LATER), author="desk")])
    [alert] = told(ledger.close(day(LATER)).rows)
    assert alert.message == 'desk changed the policy: prices.curve_extrapolation = "last_forward"'


def test_ending_an_override_is_told_too():
    ledger = ledger_of([*BOOK, TICK, override(30.1, EVE)])
    ledger.close(day(EVE))
    feed(ledger, [structs.replace(override(30.1), expiry=day(EVE), reason="it trades")])
    [alert] = told(ledger.close(day(TODAY)).rows)
    assert alert.message == "desk ended the override of PETR4, because: it trades"


def test_by_default_any_topic_will_do():
    assert close(ledger_of([*BOOK, TICK, on("ticks", override(30.1))])) == (30.1, ["override"])


@pytest.mark.parametrize(
    ("sent", "outcome"),
    [
        ([on("reference", override(30.1))], (30.1, ["override"])),
        ([on("ticks", override(30.1))], (30, ["refused_decision"])),
        ([on("positions", override(30.1, "2026-01-05"))], (30, [])),  # Told on the eve.
        ([on(topic, override(30.1)) for topic in ("ticks", "reference")], (30.1, ["override"])),
        (
            [on("reference", override(30.1)), on("ticks", override(30.2, f"{TODAY} 12:00"))],
            (30.1, ["override", "refused_decision"]),
        ),
        (
            [on("ticks", PolicyChange(Policy(), moment(TODAY))), on("ticks", override(30.1))],
            (30, ["refused_decision"] * 2),
        ),
        (
            [on("ticks", safeguards(second_person=True)), on("reference", override(30.1))],
            (30.1, ["override"]),
        ),
    ],
)
def test_reference_only(sent, outcome):
    events = [*BOOK, TICK, on("reference", safeguards(EVE, reference_only=True)), *sent]
    for ordered in (events, events[::-1]):
        assert close(ledger_of(ordered)) == outcome


def test_an_override_waits_for_another_person_and_for_these_very_values():
    wanted = override(30.1)
    ledger = ledger_of([*BOOK, TICK, safeguards(second_person=True), wanted])
    feed(ledger, [approval(wanted, " Desk"), approval(override(30.2))])
    assert "only on the `reference` topic" in feed(ledger, [on("ticks", approval(wanted))])[0]
    assert close(ledger) == close(ledger, LATER) == (30, ["awaiting_approval"])
    feed(ledger, [approval(wanted, when=LATER)])
    assert close(ledger, LATER) == (30.1, ["override"])


def test_the_safeguard_is_lifted_only_by_two_people():
    lifted = PolicyChange(Policy(), moment(TODAY))
    ledger = ledger_of([*BOOK, TICK, safeguards(second_person=True), lifted, override(30.1)])
    feed(ledger, [approval(lifted, "desk")])
    assert close(ledger) == (30, ["awaiting_approval"] * 2)
    feed(ledger, [approval(lifted)])
    assert close(ledger) == (30.1, ["override", "policy_change"])


def test_a_live_book_announces_the_wait_and_then_the_override():
    ledger, control = ledger_of([*BOOK, TICK, safeguards(second_person=True)]), Control()

    def news(*events):
        feed(ledger, events)
        cycle = ledger.cycle()
        rows = control.observe(cycle.day, [cycle.marks.slots], cycle.changed)
        return ledger.latest["PETR4"].pu, [(each.rule, each.state) for each in told(rows)]

    assert news() == (30, [])
    assert news(override(30.1)) == (30, [("awaiting_approval", "open")])
    approved = [("awaiting_approval", "resolved"), ("override", "open")]
    assert news(approval(override(30.1))) == (30.1, approved)


def test_order_repeats_and_checkpoints_do_not_matter():
    rng = random.Random(1)
    for _ in range(30):
        events = [*BOOK, TICK]
        for _ in range(8):
            when = f"{rng.choice([EVE, TODAY])} 1{rng.randrange(3)}:00"
            flags = {name: rng.random() < 0.4 for name in DecisionPolicy.__struct_fields__}
            policy = structs.replace(safeguards(when, **flags), author="desk")
            event = rng.choice([policy, override(30 + rng.randrange(9) / 10, when)])
            events += [on(rng.choice(["ticks", "reference"]), event)]
            events += [approval(event, when=when)] * (rng.random() < 0.5)
        one, other = ledger_of(events), ledger_of(redelivered(rng, events, 4))
        assert close(one) == close(other)
        restored = Ledger(one.closed, one.entries())
        rows = [rows_in(x.close(day(LATER)), object) for x in (restored, other)]
        assert rows[0] == rows[1]
        assert close(restored, LATER)[0] == close(ledger_of(events), LATER)[0]


def test_ids_never_change():
    """Stored approvals name them. Each is the SHA-256 of the JSON beside it."""
    said = {
        override(30.1): '["1770382800.0","desk","PETR4","price","30.1","a halt","2026-02-09"]',
        None: '[null,null,["prices.curve_extrapolation","flat"]]',
    }
    for event, text in said.items():
        expected = hashlib.sha256(text.encode()).hexdigest()[:16]
        assert decision_id(event or PolicyChange(FLAT)) == expected


@pytest.mark.parametrize(
    ("decision", "rule"),
    [(override(30.1, EVE), "override"), (PolicyChange(FLAT, moment(EVE)), "policy_change")],
)
def test_a_decision_dated_on_an_open_day_behind_the_live_one_is_told(decision, rule):
    ledger = ledger_of([*BOOK, TICK, decision])
    assert [each.rule for each in told(Control().observe(ledger.cycle().day, [], ()))] == [rule]
    ledger.close(day(EVE))
    assert told(Control().observe(ledger.cycle().day, [], ())) == []

"""What the sender of a decision, or of a slip, is told. All is synthetic."""

from pathlib import Path

from apreco.schemas.events import Approval, Override
from apreco.schemas.events.decisions import decision_id
from tests.support import closing, day, moment, position, write_events

EVE, TODAY = "2026-02-05", "2026-02-06"
JOURNAL = ("--journal", "log")
SAFEGUARD = "[decisions]\nsecond_person = true\n"


def market(date):
    events = [position(date, "F", "PETR4", 100.0), closing(date, "PETR4", "price", 30)]
    return write_events(Path(f"{date}.jsonl"), events)


def test_a_logs_first_policy_changes_nothing_and_a_later_one_names_its_author(apreco, jsonl):
    (policy := Path("policy.toml")).write_text(SAFEGUARD)
    apreco("publish", market(EVE), "--policy", policy, *JOURNAL)
    assert jsonl("close", *JOURNAL).of("alert", "rule") == {}
    policy.write_text(f"{SAFEGUARD}[prices]\nfederal_bond_decimals = 2\n")
    apreco("publish", market(TODAY), "--policy", policy, "--author", "desk", *JOURNAL)
    alert = jsonl("close", *JOURNAL).of("alert", "rule")["awaiting_approval"]
    assert "desk changed the policy" in alert["message"]
    approval = Approval(moment(TODAY), alert["subject"].partition("/")[2], "controller")
    apreco("publish", write_events(Path("approval.jsonl"), [approval]), *JOURNAL)
    assert jsonl("close", *JOURNAL).rows[-1]["policy"]["prices"]["federal_bond_decimals"] == 2
    assert apreco("publish", market(TODAY), "--author", "desk", *JOURNAL).status == 2


def test_an_override_that_waits_replaces_none(jsonl):
    Path("policy.toml").write_text(SAFEGUARD)
    first, second = (
        Override(moment(f"{TODAY} {hour}:00"), "PETR4", "price", hour, "desk", "a halt", day(TODAY))
        for hour in (16, 17)
    )
    for approved, pu in (([first], 16), ([first, second], 17)):
        approvals = [Approval(x.time, decision_id(x), "controller") for x in approved]
        decided = write_events(Path("decided.jsonl"), [first, second, *approvals])
        closed = jsonl("close", market(TODAY), decided, "--policy", "policy.toml")
        assert closed.of("mark")["PETR4"]["pu"] == pu
        assert ("is replaced by" in closed.err) == (pu == 17)


def test_publish_says_that_a_tick_of_the_future_does_not_count(apreco):
    told = apreco("publish", market("2126-02-06"), *JOURNAL).err
    assert "a tick does not count: its time, 2126-02-06" in told
    assert "it counts only from 2126-02-06" in told

"""Which overrides and policies count, under the policy's `[decisions]` settings."""

import re
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

from apreco.schemas.codec import encode
from apreco.schemas.events import Approval, Origin, PolicyChange
from apreco.schemas.events.decisions import Decision, decision_id
from apreco.schemas.policy import DecisionPolicy, Policy
from apreco.streams.engine.inputs.positions import stamp_of

NO_SAFEGUARDS = DecisionPolicy()

State = Literal["counts", "waiting", "refused"]
Approvals = Callable[[str], Iterable[Approval]]
"""Those of a decision, by its id."""

_OTHER_TOPIC = re.compile(r"(ticks|positions)/[0-9]+")


class Ruling(NamedTuple):
    event: Decision
    origin: Origin
    state: State
    under: Policy
    """The policy by which it was judged."""


def is_trusted(where: str) -> bool:
    """Read from the `reference` topic, or from a file that the user named."""
    return not _OTHER_TOPIC.fullmatch(where)


def rulings(
    decisions: Iterable[tuple[Decision, Origin]], policy: Policy, approvals: Approvals
) -> list[Ruling]:
    """Oldest first. Of those that count, the last is in force.

    A policy is judged by the one before it, so that it cannot let itself in.
    """
    found = []
    for event, origin in sorted(decisions, key=lambda each: (stamp_of(each[0]), encode(each[0]))):
        state = _state(event, origin, policy, approvals)
        found.append(Ruling(event, origin, state, policy))
        if isinstance(event, PolicyChange) and state == "counts":
            policy = event.policy
    return found


def place_in_force(found: list[Ruling]) -> int:
    """-1 if none counts."""
    return max((place for place, each in enumerate(found) if each.state == "counts"), default=-1)


def person(author: str) -> str:
    """The same for two spellings of one name."""
    return " ".join(author.casefold().split())


def _state(event: Decision, origin: Origin, policy: Policy, approvals: Approvals) -> State:
    proposed = event.policy if isinstance(event, PolicyChange) else None
    # A backdated policy with safeguards of its own would shut out the desk's.
    has_safeguards = proposed is not None and proposed.decisions != NO_SAFEGUARDS
    if (policy.decisions.reference_only or has_safeguards) and not is_trusted(origin[0]):
        return "refused"
    if not policy.decisions.second_person or proposed == policy:
        return "counts"
    people = [event.author, *(each.author for each in approvals(decision_id(event)))]
    distinct = {person(each) for each in people if each} - {""}
    return "counts" if len(distinct) > 1 else "waiting"

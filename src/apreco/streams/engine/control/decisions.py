"""An alert for each override and each change of policy: once, or for as long as it waits."""

from collections.abc import Iterator

from apreco.schemas.base import day_of
from apreco.schemas.codec import encode
from apreco.schemas.events import Approval, Override, PolicyChange
from apreco.schemas.events.decisions import Decision, decision_id, differences
from apreco.streams.engine.control.findings import Finding
from apreco.streams.engine.inputs.decisions import Ruling, is_trusted, place_in_force
from apreco.streams.engine.inputs.reference import Reference
from apreco.streams.engine.pricing.day_market import DayMarket

Subject = tuple[type[Override] | type[PolicyChange], str]

_SETTINGS_SHOWN = 10


def subjects(reference: Reference) -> list[Subject]:
    return [(PolicyChange, ""), *((Override, each) for each in reference.subjects(Override))]


def announced(market: DayMarket) -> tuple[str, ...]:
    """What the next day need not tell again."""
    found = (market.reference.rulings(*each, market.date) for each in subjects(market.reference))
    return tuple(sorted(_name(each) for rulings in found for each in rulings))


def findings(subject: Subject, market: DayMarket) -> list[Finding]:
    return [_finding(each, market) for each in _current(subject, market) if _is_news(each, market)]


def _is_news(ruling: Ruling, market: DayMarket) -> bool:
    """The policy that a book starts with changes nothing."""
    if ruling.state == "waiting":
        return True
    if market.published.date is None and ruling.event.time is None and is_trusted(ruling.origin[0]):
        return False
    return _name(ruling) not in market.published.decisions


def _name(ruling: Ruling) -> str:
    return f"{ruling.state} {decision_id(ruling.event)}"


def _current(subject: Subject, market: DayMarket) -> Iterator[Ruling]:
    """Those that are not yet replaced, and those that came and went since the day before."""
    found, eve = market.reference.rulings(*subject, market.date), market.published.date
    in_force = place_in_force(found)
    for place, ruling in enumerate(found):
        event = ruling.event
        is_new = event.time is not None and (eve is None or day_of(event.time) > eve)
        if place < in_force and (ruling.state == "waiting" or not is_new):
            continue
        if isinstance(event, Override):
            if any(_runs_on(each.event, market) for each in found[: place + 1]):
                yield ruling  # One that has expired is how an earlier one is ended.
        elif event.policy != ruling.under or ruling.state != "counts":
            yield ruling


def _runs_on(event: Decision, market: DayMarket) -> bool:
    return isinstance(event, Override) and event.expiry >= market.date


def _finding(ruling: Ruling, market: DayMarket) -> Finding:
    event, identity = ruling.event, decision_id(ruling.event)
    members: tuple[str, ...]
    if isinstance(event, Override):
        rule, name, members = "override", event.instrument, (event.instrument,)
        act = f"set the {event.field} of {name} to {event.value:.15g} until {event.expiry}"
        act = act if _runs_on(event, market) else f"ended the override of {name}"
        what = f"{event.author} {act}, because: {event.reason}"
    else:
        rule, name, members = "policy_change", "policy", ()
        what = f"{event.author or 'Someone'} changed the policy: {_changes(event, ruling)}"
    subject = f"{name}/{identity}"
    if ruling.state == "refused":
        text = "Refused, since it came on `{1}` and must come on `reference`. {0}"
        values = what, ruling.origin[0].partition("/")[0]
        return Finding("refused_decision", subject, None, "critical", None, None, text, values)
    if ruling.state == "waiting":
        rule = "awaiting_approval"
        what = f"It counts once two people stand behind it: approve decision {identity}. {what}"
    elif approvals := market.reference.on(Approval, identity, market.date):
        what = f"Approved by {', '.join(sorted(each.author for each in approvals))}. {what}"
    return Finding(rule, subject, None, "warning", None, None, "{0}", (what,), members=members)


def _changes(event: PolicyChange, ruling: Ruling) -> str:
    changed = sorted(differences(event.policy, ruling.under).items())
    shown = [f"{name} = {encode(value).decode()}" for name, value in changed[:_SETTINGS_SHOWN]]
    more = [f"and {len(changed) - len(shown):,} more"] if len(changed) > len(shown) else []
    return ", ".join([*shown, *more]) or "no setting differs"

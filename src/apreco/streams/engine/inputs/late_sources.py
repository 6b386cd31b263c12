"""A source that is late: the close waits for it, and says so if it goes ahead without."""

from apreco.schemas.events import Curve
from apreco.schemas.policy import Policy
from apreco.streams.engine.inputs.quotes import lanes_of
from apreco.streams.engine.inputs.tape import Tape


def late_sources(tape: Tape, policy: Policy) -> list[str]:
    """The policy's required sources that have given no closing value."""
    if not policy.day.required_sources:
        return []
    delivered = {
        last.event.source
        for column in tape.quotes.values()
        for kept in column.values()
        for _, last in lanes_of(kept)
        if last.closing
    }
    curves = (entry.event for entry in tape.curves.values())
    delivered.update(each.source for each in curves if isinstance(each, Curve) and each.closing)
    return [source for source in policy.day.required_sources if source not in delivered]

"""Overrides and approvals, made for somebody who has signed in."""

import asyncio
import datetime as dt
from collections.abc import Iterator
from contextlib import suppress

import msgspec

from apreco.schemas.base import MICROSECOND, SAO_PAULO, at, day_of
from apreco.schemas.codec import encode
from apreco.schemas.events import Approval, Entry, Override
from apreco.schemas.events.decisions import decision_id
from apreco.schemas.rows import Priced, Unpriced
from apreco.schemas.views import Consent, NewOverride, OverrideOutcome, OverrideView
from apreco.streams.engine.control.decisions import subjects
from apreco.streams.engine.inputs.decisions import Ruling, person, place_in_force
from apreco.streams.engine.ledger import Ledger
from apreco.streams.log import commands, topics
from apreco.streams.log.base import Log
from apreco.streams.log.ranges import covers
from apreco.streams.web.forks import Forks
from apreco.streams.web.guards import Refusal
from apreco.streams.web.ledger_views import LedgerViews, check_day

SIGNED = "signed in"
"""The `source` of an event whose author the server has checked."""
_TRIAL = topics.REFERENCE + "/0", 0
_READ_BACK_SECONDS = 10.0


class Decisions:
    """One at a time, each read back before the next, so that the later one wins."""

    def __init__(self, log: Log, views: LedgerViews) -> None:
        self._log, self._views = log, views
        self._forks, self._turn = Forks(views), asyncio.Lock()

    async def override(self, asked: NewOverride, author: str) -> OverrideOutcome:
        async with self._turn:
            tried = await self._forks.run(lambda ledger: encode(_try(ledger, asked, author)))
            outcome = msgspec.json.decode(tried, type=OverrideOutcome)
            if not asked.dry_run:
                await self._write(outcome.event)
        return outcome

    async def approve(self, asked: Consent, author: str) -> Approval:
        def consent() -> Approval:
            return _approval(self._views.worker.follower.ledger, asked, author)

        async with self._turn:
            await self._write(approval := await self._views.in_turn(consent))
        return approval

    async def _write(self, event: Override | Approval) -> None:
        await commands.publish(self._log, [event])
        end = await self._log.ends([topics.REFERENCE])
        with suppress(TimeoutError):  # It is in the log, however far behind this worker is.
            async with asyncio.timeout(_READ_BACK_SECONDS):
                while not covers(self._views.worker.follower.offsets, end):
                    await asyncio.sleep(0.02)


def overrides(ledger: Ledger, date: dt.date) -> Iterator[OverrideView]:
    """Those in force on that day, and those that wait to replace them."""
    reference = ledger.reference
    for instrument in sorted(reference.subjects(Override)):
        found = reference.rulings(Override, instrument, date)
        for event, _, state, _ in found[max(place_in_force(found), 0) :]:
            assert isinstance(event, Override)
            if state == "waiting" or (state == "counts" and event.expiry >= date):
                approvals = reference.on(Approval, identity := decision_id(event), date)
                names = sorted(each.author for each in approvals)
                yield OverrideView(identity, event, state == "waiting", names)


def _try(ledger: Ledger, asked: NewOverride, author: str) -> OverrideOutcome:
    """It spoils the ledger. An override that cannot be applied would leave no price at all."""
    date, instrument = asked.date, asked.instrument
    check_day(ledger, date)
    before = _price(ledger, date, instrument)
    if before is None:
        raise Refusal(404, f"{instrument!r} is not in the book of {date}")
    if not (reason := asked.reason.strip()):
        raise Refusal(400, "an override needs its reason")
    rivals = ledger.reference.rulings(Override, instrument, date)
    if (expiry := asked.expiry or date) < date and not getattr(before, "override", None):
        raise Refusal(400, f"it would expire before {date}, and there is no override to withdraw")
    time = _after(rivals, ledger, date)
    try:
        event = Override(time, instrument, asked.field, asked.value, author, reason, expiry, SIGNED)
    except ValueError as error:
        raise Refusal(400, str(error)) from None
    ledger.apply(Entry(event, _TRIAL))
    is_waiting = ledger.reference.policy(date).decisions.second_person
    ledger.apply(Entry(Approval(time, decision_id(event), f"not {author}"), _TRIAL))
    after = _price(ledger, date, instrument)
    if isinstance(after, Unpriced) and expiry >= date:
        raise Refusal(409, f"this override would leave no price: {after.reason}")
    return OverrideOutcome(decision_id(event), event, is_waiting, before, after)


def _price(ledger: Ledger, date: dt.date, instrument: str) -> Priced | None:
    """A day that is no longer live is priced as its close would price it."""
    day = ledger.day(date, is_over=[date] != ledger.open_days()[-1:])
    if instrument not in day.market.listing.book:
        return None
    day.price_only([instrument])
    return day.marks[instrument]


def _approval(ledger: Ledger, asked: Consent, author: str) -> Approval:
    check_day(ledger, asked.date)
    reference = ledger.reference
    found = (x for each in subjects(reference) for x in reference.rulings(*each, asked.date))
    ruling = next((each for each in found if decision_id(each.event) == asked.decision), None)
    if ruling is None or ruling.state == "refused":
        raise Refusal(404, f"there is no decision {asked.decision} to approve on {asked.date}")
    if person(ruling.event.author or "") == person(author):
        raise Refusal(403, f"{author} made this decision, so somebody else must approve it")
    time = _after([ruling], ledger, asked.date)
    return Approval(time, asked.decision, author, asked.note, SIGNED)


def _after(rulings: list[Ruling], ledger: Ledger, date: dt.date) -> dt.datetime:
    """An event counts from the day of its time. So one for another day takes that day's clock."""
    now = dt.datetime.now(SAO_PAULO)
    clock = now if day_of(now) == date else ledger.day(date).now
    time = max([clock, *(each.event.time + MICROSECOND for each in rulings if each.event.time)])
    if time > at(date, dt.time.max):
        raise Refusal(409, f"an earlier decision is timed at the very end of {date}")
    return time

"""A debenture's terms from the public registers, with what they leave out filled in and named."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from functools import lru_cache
from itertools import count, takewhile

from apreco.pricers.conventions.calendars import add_months, calendar_on
from apreco.schemas.events.registers import (
    Agenda,
    AgendaEvent,
    Characteristics,
    Registered,
    Remuneration,
)
from apreco.schemas.terms import CreditWithoutTerms, RegisteredCredit
from apreco.schemas.terms.credit import LOWEST_PERCENT, MONTHLY, Scheduled

_FORGOTTEN_DAYS = 400
_USUAL_MONTHS = 6
"""Between coupons, in nine of ten papers that ANBIMA prices."""
_HOLIDAY_DAYS = 4
"""The register gives some dates as they are due, and others as they are paid."""


def in_force(known: Iterable[Registered], kind: type, day: date) -> Registered | None:
    """The latest file up to the day.

    A register or an agenda counts from the next day, since its own day's payments are gone from
    it. SND serves none of the past, so the first that there is also stands for earlier days.
    """
    of_kind = sorted((x for x in known if type(x.facts) is kind), key=_as_of)
    past = [x for x in of_kind if _as_of(x) < day or (kind is Remuneration and _as_of(x) == day)]
    if past or kind is Remuneration:
        return past[-1] if past else None
    return next(iter(of_kind), None)


def still_of_use(known: Sequence[Registered], since: date, is_held: bool) -> list[Registered]:
    """What `in_force` can give from a day on. Nothing, once no file names a paper nobody holds."""
    if not is_held and all(x.as_of and (since - x.as_of).days > _FORGOTTEN_DAYS for x in known):
        return []
    first = {kind: in_force(known, kind, since) for kind in {type(x.facts) for x in known}}
    return [x for x in known if _as_of(x) >= _as_of(first[type(x.facts)] or x)]


def _as_of(event: Registered) -> date:
    return event.as_of or date.min


def terms_from(
    known: Sequence[Registered], day: date
) -> tuple[RegisteredCredit | CreditWithoutTerms, str]:
    """The terms, and their ground in words."""
    row, agenda = in_force(known, Characteristics, day), in_force(known, Agenda, day)
    said = in_force(known, Remuneration, day)
    priced = said.facts if said and isinstance(said.facts, Remuneration) else None
    without = CreditWithoutTerms(priced.indexer if priced else None)
    if row is None or not isinstance(row.facts, Characteristics):
        return without, "debt with no terms: it is in no register that was given"
    try:
        terms = _terms(row.facts, agenda, priced)
    except ValueError as why:
        return without, f"debt with no terms: those of the register cannot be used, since {why}"
    return terms, f"a debenture, on the terms of the register{' and the agenda' * bool(agenda)}"


@lru_cache(maxsize=8192)
def _terms(
    row: Characteristics, agenda: Registered | None, priced: Remuneration | None
) -> RegisteredCredit:
    rate, percent = _remuneration(row, priced)
    listed = agenda.facts.events if agenda and isinstance(agenda.facts, Agenda) else ()
    since, until = date.max, date.min
    if agenda and listed:
        days, leeway = [x.date for x in listed], timedelta(_HOLIDAY_DAYS)
        since, until = min(min(days) - leeway, agenda.as_of or date.max), max(days) + leeway
    usual, is_conjecture = _usual_events(row)
    events = [x for x in usual if not since <= x.date <= until] + list(listed)
    events = sorted((x for x in events if row.start < x.date <= row.maturity), key=lambda x: x.date)
    is_percent = row.indexer not in MONTHLY and row.indexer != "PRE" and not rate
    coupons, first = _coupons(events, percent if is_percent else rate, is_percent, row.maturity)
    calls = {x.date for x in events if x.event == "redemption"}
    calls.add(priced.priced_to or date.max if priced else date.max)
    schedule = coupons + _instalments(events, row.maturity)
    schedule += [
        Scheduled(day, "call")
        for day in calls
        if row.start < day and (row.maturity - day).days > _HOLIDAY_DAYS
    ]
    return RegisteredCredit(
        indexer=row.indexer,
        face=row.face,
        start=row.start,
        maturity=row.maturity,
        rate=rate if is_percent else first,
        percent=first if is_percent else percent,
        product="DEBENTURE",
        day_count=row.day_count,
        interest_factor="by_period",
        schedule=tuple(sorted(schedule, key=lambda each: each.date)),
        amortisation_of="balance",
        anniversary=row.anniversary if row.indexer in MONTHLY else None,
        pro_rata=row.pro_rata,
        issuer=row.issuer,
        nominal=row.nominal if row.standard else None,  # SND does not update the others'.
        is_conjecture=not row.standard or (is_conjecture and until < row.maturity),
    )


def _remuneration(row: Characteristics, priced: Remuneration | None) -> tuple[float, float]:
    """The rate and the percent. The register has none for a deed that is not standard."""
    if priced and priced.indexer != row.indexer:
        raise ValueError(f"it follows {row.indexer} there, and is priced on {priced.indexer}")
    if priced and priced.priced_to and (priced.priced_to - row.maturity).days > _HOLIDAY_DAYS:
        raise ValueError(f"it matures on {row.maturity} there, and is priced to {priced.priced_to}")
    if row.standard:
        return row.rate or 0.0, row.percent or 100.0
    if priced is None or (priced.rate is None and priced.percent is None):
        raise ValueError("SND calls its deed non-standard, and gives no rate")
    return priced.rate or 0.0, priced.percent or 100.0


def _usual_events(row: Characteristics) -> tuple[list[AgendaEvent], bool]:
    """The events by the register alone, and whether even their dates are a conjecture."""
    months = row.interest_months
    is_bullet = row.standard and row.first_interest in (None, row.maturity)
    if lacks_coupons := months is None and not is_bullet:
        months = min(row.amortisation_months or _USUAL_MONTHS, _USUAL_MONTHS)
    coupons = _dates(months, row.first_interest, row)
    events = [AgendaEvent(day, "interest") for day in coupons]
    due = _dates(row.amortisation_months, row.first_amortisation, row)
    for day in due[:-1]:
        near = (each for each in coupons if abs((each - day).days) <= _HOLIDAY_DAYS)
        of_face = row.amortises == "face"
        events.append(AgendaEvent(next(near, day), "amortisation", row.instalment, of_face))
    lacks_instalments = row.amortises != "at_maturity" and row.amortisation_months is None
    return events, lacks_coupons or lacks_instalments


def _dates(months: int | None, first: date | None, row: Characteristics) -> list[date]:
    """Back from maturity if that meets the first date, and otherwise on from it."""
    if months is None:
        return [row.maturity]
    steps = (add_months(row.maturity, -months * n) for n in count())
    back = list(takewhile(lambda day: day > row.start, steps))[::-1]
    if first is None:
        return back
    paid_on = calendar_on(row.maturity).following
    for place, day in enumerate(back):
        if 0 <= (first - day).days <= _HOLIDAY_DAYS and first in (day, paid_on(day)):
            return back[place:]
    on = (add_months(first, months * n) for n in count())
    return [*takewhile(lambda day: (row.maturity - day).days > _HOLIDAY_DAYS, on), row.maturity]


def _coupons(
    events: Sequence[AgendaEvent], usual: float, is_percent: bool, maturity: date
) -> tuple[list[Scheduled], float]:
    """With a reset wherever the agenda's rate changes; and the rate of the first period."""
    ends: dict[date, AgendaEvent] = {}
    for each in events:
        is_added = each.event == "capitalisation" and each.date < maturity
        if is_added or (each.event == "interest" and each.date not in ends):
            ends[each.date] = each
    rates = [
        x.value if x.value and (x.value >= LOWEST_PERCENT) == is_percent else usual
        for x in ends.values()
    ]
    found = [
        Scheduled(day, "interest" if each.event == "interest" else "capitalisation")
        for day, each in ends.items()
    ]
    changes = zip(ends, rates, rates[1:], strict=False)
    found += [Scheduled(day, "reset", after) for day, before, after in changes if after != before]
    return found, rates[0] if rates else usual


def _instalments(events: Sequence[AgendaEvent], maturity: date) -> list[Scheduled]:
    """Each in % of the balance. Those of unknown size share out what is left, equally."""
    due = [x for x in events if x.event == "amortisation" and x.date < maturity]
    ends = (x for x in events if x.date == maturity and x.event in ("amortisation", "redemption"))
    last = next((x.value for x in ends if x.value and x.value < 100), None)
    face_left, kept = 100.0, dict[date, float]()
    for place, each in enumerate(due):
        rest = [x.value or 0.0 for x in due[place:]]
        if each.value is None:
            share = 1 / (len(rest) + 1)
        elif last and all(rest):  # The last is no 100%, so they are all parts of one whole.
            share = each.value / (sum(rest) + last)
        else:
            share = each.value / (face_left if each.of_face else 100)
        if share >= 1:
            raise ValueError(f"nothing is left of it after {each.date}")
        face_left *= 1 - share
        kept[each.date] = kept.get(each.date, 1.0) * (1 - share)
    found = [Scheduled(day, "amortisation", round(100 * (1 - x), 10)) for day, x in kept.items()]
    return [*found, Scheduled(maturity, "amortisation", 100)] if found else []

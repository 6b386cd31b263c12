"""Synthetic bank paper and debentures."""

import datetime as dt
from functools import partial

from apreco.pricers.conventions.calendars import calendar_on
from apreco.schemas.events import Event, Fixing, Instrument
from apreco.schemas.terms import Credit
from apreco.streams.feeds.synthetic.segment import SOURCE, YESTERDAY, Segment, closed_at, holding

_START = dt.date(2026, 1, 15)
_plain = partial(Credit, face=1000.0, start=_START)
_amortising = partial(_plain, product="DEBENTURE", interest_months=6, amortisation_months=12)
_CLOSES = {
    "CDB-ALFA-28": (_plain("CDI", maturity=dt.date(2028, 1, 17), percent=104.0), 105.5),
    "LF-BETA-29": (_plain("PRE", maturity=dt.date(2029, 1, 15), rate=14.2, product="LF"), 14.05),
    "GAMA11": (_amortising("CDI", maturity=dt.date(2031, 1, 15), percent=112.0), 114.0),
    "DLTA12": (_amortising("CDI", maturity=dt.date(2033, 1, 15), rate=1.4), 1.25),
}


class PrivatePaper(Segment):
    """None of it ticks: it follows the DI curve on yesterday's published terms."""

    def history(self) -> list[Event]:
        days = calendar_on(YESTERDAY).days_between(_START, YESTERDAY)
        events: list[Event] = [Fixing("CDI", day, 14.9, source=SOURCE) for day in days]
        for name, (terms, close) in _CLOSES.items():
            events += [
                Instrument(name, terms, source=SOURCE),
                closed_at(name, "percent" if terms.is_percent else "rate", close),
                holding("FIXED INCOME", name, 2000),
            ]
        return events

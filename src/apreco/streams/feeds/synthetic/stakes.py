"""Synthetic quotas, a stock loan, a subscription receipt and an unlisted company."""

import datetime as dt

from apreco.schemas.events import Event, Fixing
from apreco.schemas.series import series_of
from apreco.schemas.terms import Quota, StockLoan, SubscriptionReceipt, Terms, UnlistedShare
from apreco.streams.feeds.synthetic.segment import SOURCE, YESTERDAY, Segment, booked

_BOOK: dict[str, tuple[Terms, int]] = {
    "LOAN-SINT3": (StockLoan("SINT3", 29.5, 3.5, dt.date(2026, 1, 20), dt.date(2026, 2, 23)), 5000),
    "SINT9": (SubscriptionReceipt("SINT3"), 1000),
    "FUND-DI": (Quota(quota="opening"), 40_000),
    "PRIVATE-CO": (UnlistedShare(), 2000),
}


class StakesBook(Segment):
    """They never tick: they follow a share, or their own fixings."""

    def history(self) -> list[Event]:
        events: list[Event] = [
            Fixing(series_of("QUOTA", "FUND-DI"), YESTERDAY, 2.41873056, source=SOURCE),
            Fixing(series_of("APPRAISAL", "PRIVATE-CO"), dt.date(2025, 12, 31), 48, source=SOURCE),
        ]
        return events + booked("MACRO", _BOOK)

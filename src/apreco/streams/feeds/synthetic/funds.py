"""What makes the synthetic books whole funds: quotas, cash, a repo, a lot and a feeder."""

import datetime as dt

from msgspec import structs

from apreco.schemas.events import Event, Fund, Instrument, Lot
from apreco.schemas.terms import Credit
from apreco.streams.feeds.synthetic.segment import SOURCE, YESTERDAY, Segment, holding

_QUOTAS = {"FIXED INCOME": 500e6, "EQUITY": 5e6, "FEEDER": 50e6}
_REPO = Credit("PRE", 1000.0, YESTERDAY, dt.date(2026, 5, 5), rate=14.85, product="REPO")
_LOT = Lot("2025-08", dt.date(2025, 8, 1), rate=13.9)


class WholeFunds(Segment):
    def history(self) -> list[Event]:
        return [
            *(Fund(f"SYNTHETIC {name}", count, source=SOURCE) for name, count in _QUOTAS.items()),
            *(holding(name, "BRL", 250_000) for name in _QUOTAS),
            Instrument("SYNTHETIC REPO", _REPO, source=SOURCE),
            holding("FIXED INCOME", "SYNTHETIC REPO", 20_000),
            structs.replace(holding("FIXED INCOME", "NTN-F-2031-01-01", 5000.0), lot=_LOT),
            holding("FEEDER", "SYNTHETIC FIXED INCOME", 40e6),
            holding("FEEDER", "SYNTHETIC EQUITY", 1e6),
        ]

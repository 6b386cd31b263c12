"""Synthetic swaps."""

import datetime as dt
from functools import partial

from apreco.schemas.events import Event
from apreco.schemas.terms.structured import FlexibleOption, OptionLeg
from apreco.schemas.terms.swaps import CdiLeg, EquityLeg, FixedLeg, NoteLeg, Swap
from apreco.streams.feeds.synthetic.segment import YESTERDAY, Segment, booked

_MARCH = dt.date(2026, 3, 20)
_swap = partial(Swap, YESTERDAY, notional=2_000_000.0)
_SHARE = EquityLeg(symbol="SINT3", initial=30.0, total_return=True)
_CALL = FlexibleOption(underlying="FICT4", right="call", strike=55.0, expiry=_MARCH)
_BOOK = {
    "SWAP-PRE-CDI": _swap(dt.date(2028, 1, 3), receive=FixedLeg(13.5), pay=CdiLeg()),
    "SWAP-CDI-PRE": _swap(dt.date(2030, 1, 2), receive=CdiLeg(percent=105.0), pay=FixedLeg(14.2)),
    "SWAP-SHARE": _swap(dt.date(2026, 8, 5), receive=_SHARE, pay=CdiLeg(rate=0.5)),
    "SWAP-WITHDRAWAL": _swap(_MARCH, receive=_SHARE, pay=CdiLeg(), withdrawal="holder"),
    "SWAP-NOTE": _swap(_MARCH, receive=NoteLeg(options=(OptionLeg(11e3, _CALL),)), pay=CdiLeg()),
}


class SwapBook(Segment):
    """They never tick: they follow the DI curve, two shares and their smiles."""

    def history(self) -> list[Event]:
        return booked("MACRO", {name: (terms, 1) for name, terms in _BOOK.items()})

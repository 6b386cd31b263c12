"""Synthetic options on rates, the dollar and cattle, a barrier option, a warrant and a COE."""

import datetime as dt

from apreco.schemas.base import CLOSING_TIME, at
from apreco.schemas.events import Event, Fixing, VolGrid
from apreco.schemas.terms import Terms
from apreco.schemas.terms.structured import (
    Barrier,
    Coe,
    CreditRisk,
    Di1Option,
    FlexibleOption,
    FutureOption,
    FxOption,
    IdiOption,
    OptionLeg,
    OptionStructure,
    Warrant,
)
from apreco.streams.feeds.synthetic.segment import (
    SOURCE,
    TODAY,
    YESTERDAY,
    Segment,
    booked,
)

_MAY, _JULY, _JANUARY = dt.date(2026, 5, 4), dt.date(2026, 7, 1), dt.date(2027, 1, 4)
_SHARE = "TEST11"
_AT_THE_MONEY_VOLS = {_SHARE: 24.0, "IDI": 0.35, "D12": 11.0, "USDBRL": 13.0, "BGI": 14.0}
_SMILE = {10.0: 1.06, 25.0: 1.01, 50.0: 1.0, 75.0: 1.05, 90.0: 1.14}


def _call(strike: float, barrier: Barrier | None = None) -> FlexibleOption:
    return FlexibleOption(
        underlying=_SHARE, right="call", strike=strike, expiry=_JANUARY, barrier=barrier
    )


def _book() -> dict[str, tuple[Terms, float]]:
    knock_out = Barrier("up_and_out", 155.0, at(YESTERDAY), 110.0, 8.0, rebate_at_expiry=True)
    shark_fin = (OptionLeg(9.0, _call(110.0, knock_out)),)
    spread = OptionLeg(1.0, _call(115.0)), OptionLeg(-1.0, _call(135.0))
    return {
        "IDI-CALL": (IdiOption(series="IDI2009", right="call", strike=527e3, expiry=_JULY), 100),
        "DI1-PUT": (Di1Option(months=6, right="put", strike=13.5, expiry=_JULY), 200),
        "USD-CALL": (FxOption(right="call", strike=5.5, expiry=_JULY), 500_000),
        "CATTLE-PUT": (FutureOption(future="BGIK26", right="put", strike=325.0, expiry=_MAY), 3300),
        "KNOCK-OUT": (_call(112.0, knock_out), 5000),
        "WARRANT": (Warrant(underlying=_SHARE, right="put", strike=120.0, expiry=_JULY), 4000),
        "CALL-SPREAD": (OptionStructure(spread), 3000),
        "COE-SHARK-FIN": (Coe(1000.0, _JANUARY, CreditRisk(spread=0.8), shark_fin), 500),
    }


def _grids(moment: dt.datetime) -> list[Event]:
    return [
        VolGrid(moment, name, _JULY, points, SOURCE, closing=True, axis="delta")
        for name, vol in _AT_THE_MONEY_VOLS.items()
        for points in [tuple((delta, round(vol * x, 4)) for delta, x in _SMILE.items())]
    ]


class Structured(Segment):
    """They never tick: they follow the curves, a share and a future."""

    def history(self) -> list[Event]:
        events = _grids(at(YESTERDAY, CLOSING_TIME))
        for day, index in ((YESTERDAY, 500_000.0), (TODAY, 500_275.65)):
            events.append(Fixing("IDI2009", day, index, source=SOURCE))
        return events + booked("MACRO", _book())

    def opening(self, now: dt.datetime) -> list[Event]:
        return _grids(now)

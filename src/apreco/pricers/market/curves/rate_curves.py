"""The day's curves in reais, each with its sources in order."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from apreco.pricers.market import Market, Missing, Need
from apreco.pricers.market.curves.choice import Points, Source, best, moved, only_todays
from apreco.pricers.market.curves.futures import (
    DI1_CONTRACTS,
    DI1_FACE,
    dap_points,
    di1_expiry,
    di_points,
)
from apreco.pricers.market.curves.published import published
from apreco.pricers.market.curves.treasury import (
    BondMoves,
    Bootstrap,
    Fitted,
    TreasurySpread,
    shifted,
)
from apreco.pricers.models.flat_forward import FlatForward

__all__ = ["DAP_CURVE", "DI1_CONTRACTS", "DI1_FACE", "DI_CURVE", "RateCurve", "di1_expiry"]


class RateCurve(Need[FlatForward], frozen=True):
    """Compound rates on business days. An inflation coupon is clean: it goes with today's VNA.

    A name with no sources of its own here, such as `TR`, is the published curve of that name.
    """

    name: str

    def build(self, market: Market) -> FlatForward:
        if self.name == "PRE":
            points = di_points(market)
        elif self.name in _SOURCES:
            points = best(self.name, _SOURCES[self.name](market))
        else:
            points = best(self.name, [partial(published, self.name, market)])
        return _curve_through(points, market)

    def describe(self, value: FlatForward) -> str:
        size = f"{len(value.pillars)} pillars, to {max(value.pillars)} days"
        return f"curve {self.name}: {size} ({value.source})"


DI_CURVE = RateCurve("PRE")
DAP_CURVE = RateCurve("DAP")
"""The IPCA coupon of B3's futures, whatever the policy says of `RateCurve("IPCA")`."""

_SPREAD = TreasurySpread(DI_CURVE)
_NTN_B, _NTN_C = Bootstrap(("NTN-B",)), Bootstrap(("NTN-C",))


def _curve_through(points: Points, market: Market) -> FlatForward:
    flat_end = market.policy.prices.extrapolates_flat
    return FlatForward(points.pillars, flat_end, points.source)


def _published_real(name: str, market: Market, dirty: bool | None = None) -> Points:
    """One of the last close moves with DAP and the NTN-Bs.

    That lasts one day. If no newer curve follows, another source takes over.
    """
    points = published(name, market, dirty)
    with suppress(Missing):
        if since := points.carried_from:
            return moved(points, market.get(BondMoves("NTN-B", since, exactly=True)))
    return points


def _dap(market: Market) -> list[Source]:
    return [partial(dap_points, market), partial(_published_real, "DAP", market)]


class CurveOfSource(Need[FlatForward], frozen=True):
    """A curve from one of its numbered sources, with no other to fall back on."""

    name: str
    source: int

    def build(self, market: Market) -> FlatForward:
        if (source := _NUMBERED[self.name](market).get(self.source)) is None:
            raise Missing
        return _curve_through(source(), market)

    def describe(self, value: FlatForward) -> str:
        return f"curve {self.name} of source {self.source}: {value.source}"


class SourceOfCurve(Need[int], frozen=True):
    """The number of the source that gives today's curve."""

    name: str

    def build(self, market: Market) -> int:
        tried: list[tuple[Points, int]] = []

        def noting(number: int, source: Source) -> Points:
            tried.append((points := source(), number))
            return points

        numbered = _NUMBERED[self.name](market).items()
        chosen = best(self.name, (partial(noting, *each) for each in numbered))
        return next(number for points, number in tried if points is chosen)

    def describe(self, value: int) -> str:
        return f"the {self.name} curve is of source {value}"


def _numbered_ipca(market: Market) -> dict[int, Source]:
    """In the policy's order."""
    methods: dict[str, dict[int, Source]] = {
        "bootstrap": {2: partial(_net, _NTN_B, market)},
        "dap": dict(zip((3, 4), _dap(market), strict=True)),
        "svensson": dict(zip((5, 6), _svensson(market), strict=False)),
    }
    return {
        1: partial(_published_real, "IPCA", market, dirty=False),
        **methods.pop(market.policy.prices.ipca_curve),
        **{number: source for method in methods.values() for number, source in method.items()},
        7: partial(_published_real, "IPCA", market, dirty=True),
        8: partial(market.get, _NTN_B),
    }


def _svensson(market: Market) -> list[Source]:
    anbimas = partial(_published_real, "TREASURY_IPCA", market)
    if market.policy.prices.ipca_curve == "svensson":
        return [anbimas, partial(market.get, Fitted("NTN-B"))]
    return [anbimas]  # As a fallback, a fit would add only its errors to the bootstrap.


def _numbered_igpm(market: Market) -> dict[int, Source]:
    return {
        1: partial(published, "IGPM", market),
        2: partial(_net, _NTN_C, market),
        3: partial(market.get, _NTN_C),
    }


def _selic(market: Market) -> list[Source]:
    return [
        lambda: only_todays(published("SELIC", market)),
        partial(_di_plus_selic_gap, market),
        partial(published, "SELIC", market),
    ]


def _treasury_pre(market: Market) -> list[Source]:
    bonds = partial(market.get, Bootstrap(("LTN", "NTN-F")))
    return _of_today([bonds, partial(published, "TREASURY_PRE", market)])


def _treasury_ipca(market: Market) -> list[Source]:
    bonds: Source = partial(market.get, _NTN_B)
    is_svensson = market.policy.prices.ipca_curve == "svensson"
    own = [*_svensson(market), bonds] if is_svensson else [bonds, *_svensson(market)]
    return [*_of_today(own), lambda: _gross(published("IPCA", market, dirty=False), market)]


def _treasury_igpm(market: Market) -> list[Source]:
    own = [partial(market.get, _NTN_C), partial(published, "TREASURY_IGPM", market)]
    return [*_of_today(own), lambda: _gross(published("IGPM", market), market)]


def _of_today(sources: Sequence[Source]) -> list[Source]:
    """With nothing of today, a bond is better off at its own last rate than on an old curve."""
    return [partial(lambda source: only_todays(source()), source) for source in sources]


def _net(bonds: Bootstrap, market: Market) -> Points:
    return shifted(market.get(bonds), market.get(_SPREAD), -1)


def _gross(points: Points, market: Market) -> Points:
    with suppress(Missing):
        return shifted(points, market.get(_SPREAD), +1)
    return points


def _di_plus_selic_gap(market: Market) -> Points:
    """As B3 makes its Selic curve: the DI curve, plus the overnight Selic less the CDI."""
    di, selic, cdi = market.get(DI_CURVE), market.fixings("SELIC"), market.fixings("CDI")
    if not (day := max(selic.keys() & cdi.keys(), default=None)):
        raise Missing("no day with both a SELIC and a CDI fixing")
    gap = round(selic[day] - cdi[day], 8)
    if abs(gap) > max(selic[day], cdi[day]) / 2:  # One of them is in the wrong unit.
        raise Missing(f"SELIC and CDI of {day} are {abs(gap):g} points apart")
    pillars = {days: p._replace(rate_pct=p.rate_pct + gap) for days, p in di.pillars.items()}
    return Points(pillars, f"the DI curve {gap:+g}, which is SELIC less CDI on {day}")


_NUMBERED = {"IPCA": _numbered_ipca, "IGPM": _numbered_igpm}
"""The curves that have several sources, and over which a spread is kept from day to day.

Closes store the numbers, so a source keeps its own for good.
"""
BONDS_SOURCE = {"IPCA": 8, "IGPM": 3}
"""Of each, the source that is the Treasury's bonds as they are."""

_SOURCES: dict[str, Callable[[Market], list[Source]]] = {
    "DAP": _dap,
    "IPCA": lambda market: [*_numbered_ipca(market).values()],
    "IGPM": lambda market: [*_numbered_igpm(market).values()],
    "SELIC": _selic,
    "TREASURY_PRE": _treasury_pre,
    "TREASURY_IPCA": _treasury_ipca,
    "TREASURY_IGPM": _treasury_igpm,
}

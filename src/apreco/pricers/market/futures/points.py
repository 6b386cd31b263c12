"""What one point of a future's price is worth in reais."""

from datetime import date
from typing import NamedTuple

from apreco.pricers.conventions.futures_contracts import contract_of
from apreco.pricers.market import Market, Missing, Need, fx
from apreco.pricers.market.vna import VnaOn
from apreco.pricers.models.b3_futures import rounded
from apreco.schemas.terms import Future

_DOLLAR_SERIES = {"USD": "USD_D1", "PTAX": "PTAX_USD"}
# The VNA is the same pro rata index on a base of 1,000 in June 2000. Then come its decimals.
_INDEX_PER_VNA = {"IPCA": (1.61462, 2), "IGPM": (0.183745, 3)}


class _Resized(NamedTuple):
    """B3 changed the point at some time between two days."""

    old_point: float
    last_seen_old: date
    first_seen_new: date


_RESIZED = {
    "DAP": _Resized(0.0005, date(2015, 1, 2), date(2018, 1, 2)),
    "IAP": _Resized(50, date(2015, 1, 2), date(2021, 4, 23)),
    "BIT": _Resized(0.1, date(2025, 6, 15), date(2025, 6, 16)),
}


class Point(NamedTuple):
    reais: float
    estimated: str | None = None


class PointValue(Need[Point], frozen=True):
    terms: Future

    def build(self, market: Market) -> Point:
        unit = market.get(_PointUnit(contract_of(self.terms).point_in))
        return Point(round(self._size(market.date) * unit.reais, 10), unit.estimated)

    def _size(self, today: date) -> float:
        code, size = self.terms.contract, contract_of(self.terms).point
        resized = None if self.terms.point_value else _RESIZED.get(code)
        if resized and today < resized.first_seen_new:
            size = resized.old_point if today <= resized.last_seen_old else None
        if size is None:
            raise Missing(f"a point of {code} has no known value on {today}: state its point_value")
        return size

    def describe(self, value: Point) -> str:
        return f"a point of {self.terms.contract} is worth R$ {value.reais:.10g}"


class _PointUnit(Need[Point], frozen=True):
    unit: str

    def build(self, market: Market) -> Point:
        if self.unit == "BRL":
            return Point(1.0)
        if self.unit == "PREVIOUS_PTAX":
            return Point(fx.previous_ptax("USD", market))
        if self.unit in _INDEX_PER_VNA:
            return self._pro_rata_index(market)
        series = _DOLLAR_SERIES.get(self.unit)
        if series and market.fixings(series).get(market.date, 0) > 0:
            return Point(market.fixings(series)[market.date])
        spot = market.get(fx.FxSpot("USD" if series else self.unit))
        return Point(spot.value, f"the adjustment is converted at {spot.source} of {spot.day}")

    def _pro_rata_index(self, market: Market) -> Point:
        published = market.fixings(f"PRT{self.unit}").get(market.date, 0)
        if published > 0:
            return Point(published)
        vna = market.get(VnaOn(self.unit, market.date))
        scale, decimals = _INDEX_PER_VNA[self.unit]
        return Point(rounded(vna.value * scale, decimals), vna.estimated)

    def describe(self, value: Point) -> str:
        return f"{self.unit} in a future's point: {value.reais:.10g}"

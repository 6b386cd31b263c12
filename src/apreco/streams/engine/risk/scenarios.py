"""From shocks as they were typed to the moves of the book's own factors."""

from collections.abc import Callable, Collection, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from apreco.pricers.market import factors
from apreco.pricers.market.factors import CURVE_FACTORS, VOL, Factor, vol_factor
from apreco.schemas.shocks import TENORS, BadShock, Shock
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.risk.shocked_market import Moves

_UNIT_OF = {"bp": "a curve or a spread", "%": "a price", "pt": "a volatility"}


class _Unknown(BadShock):
    """The day has nothing of that name."""


class FactorNames:
    """A shock that would move nothing because it is misspelt must not pass for no risk."""

    def __init__(self, held: Collection[Factor], market: DayMarket) -> None:
        self._held, self._market = held, market
        self._spelt = {(each.name.upper(), each.unit): each for each in sorted(held)}

    def moves(self, shocks: Sequence[Shock], warn: Callable[[str], None]) -> Moves:
        """Raises `BadShock`. A file may serve many books, so a name unknown to this only warns."""
        moves: dict[Factor, Any] = {}
        crosses, seen = {}, set()
        for shock in shocks:
            where = f"{shock.origin}: " * bool(shock.origin) + f"{shock}: "
            try:
                factor = self._factor(shock)
                if (factor, shock.tenor) in seen:
                    raise BadShock(f"the scenario shocks {factor.name} twice; keep one")
            except BadShock as fault:
                if not (shock.origin and isinstance(fault, _Unknown)):
                    raise BadShock(where + str(fault)) from None
                warn(f"{where}this shock moves nothing: {fault}")
                continue
            seen.add((factor, shock.tenor))
            if shock.unit == "bp":
                reach = np.array([shock.tenor in (None, each) for each in TENORS])
                moves[factor] = moves.get(factor, 0.0) + reach * shock.size / 100
            elif shock.unit == "pt":
                for each in self._held if factor.name == VOL else [factor]:
                    if each.unit == "pt":
                        moves[each] = moves.get(each, 0.0) + shock.size
            elif factors.is_pair(factor.name) and not factor.name.endswith("BRL"):
                crosses[factor.name] = 1 + shock.size / 100
            else:
                moves[factor] = 1 + shock.size / 100
        for name, ratio in crosses.items():
            _move_cross(name[:3], name[3:], ratio, moves)
        return moves

    def _factor(self, shock: Shock) -> Factor:
        name, unit, market = shock.factor.upper(), shock.unit, self._market
        if (own := Factor(shock.factor, unit)) in self._held:
            return own
        if found := self._spelt.get((name, unit)):
            return found
        if unit == "bp" and (name in CURVE_FACTORS or market.curve(name)):
            return Factor(factors.curve_factor(name), unit)
        if unit == "pt" and name.partition(":")[0] == VOL:
            if name == VOL or self._is_symbol(name.partition(":")[2]):
                return Factor(name, unit)
        elif self._is_symbol(name):
            if unit == "%" and (factors.is_pair(name) or not self._drivers(name) - {name}):
                return Factor(name, unit)
            raise BadShock(self._instead(name))
        if name in CURVE_FACTORS or (name, "bp") in self._spelt or name.startswith(VOL + ":"):
            if unit != (right := "pt" if name.startswith(VOL + ":") else "bp"):
                raise BadShock(f"{name} is {_UNIT_OF[right]}; write its shock in {right}")
        elif name == VOL:
            raise BadShock("a volatility moves in points; write it like VOL=+5pt")
        near = get_close_matches(name, sorted({each.name for each in self._held}), n=3)
        hint = f"; did you mean {' or '.join(near)}?" if near else ""
        raise _Unknown(f"the market of {market.date} has no factor {shock.factor!r}{hint}")

    def _is_symbol(self, name: str) -> bool:
        is_listed = name in self._market.listing.book or (name, "%") in self._spelt
        return is_listed or factors.is_pair(name)

    def _drivers(self, symbol: str) -> set[str]:
        listed = self._market.listed(symbol)
        if listed is None:
            return {symbol}
        follows = factors.follows(listed, self._market) or factors.Follows()
        names = {follows.curve, follows.spread, follows.vol, *(name for name, _ in follows.prices)}
        return {name for name in names if name} or {"what it is written on"}

    def _instead(self, symbol: str) -> str:
        if (drivers := self._drivers(symbol)) == {symbol} or factors.is_pair(symbol):
            return f"{symbol} is a price; write its shock in %, or {vol_factor(symbol)} in pt"
        return f"{symbol} is no factor; shock {' or '.join(sorted(drivers))}, which it follows"


def _move_cross(base: str, currency: str, ratio: float, moves: dict[Factor, Any]) -> None:
    """The dollar keeps its price in reais, and the other currency moves."""
    if base in ("USD", "BRL") and currency != "BRL":
        base, currency, ratio = currency, base, 1 / ratio
    if (factor := Factor(f"{base}BRL", "%")) in moves:
        raise BadShock(f"the scenario shocks {base} twice, through two pairs; keep one")
    moves[factor] = ratio * moves.get(Factor(f"{currency}BRL", "%"), 1.0)

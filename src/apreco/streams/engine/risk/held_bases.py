"""The number that each instrument is repriced from, which a quoted price seldom is.

A shock must pass through it. So a bond's PU gives way to its rate, and a premium to its volatility.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from apreco.pricers.arrays import Ints, numbered
from apreco.pricers.family import Batch, GivenPrices
from apreco.pricers.market import Listed, factors
from apreco.pricers.market.factors import Follows, vol_factor
from apreco.pricers.products.credit.registered import BARE_BASES
from apreco.streams.engine.pricing.blocks import Resolved
from apreco.streams.engine.pricing.day import Day

HELD_VOLS = ("last close", "last_close")
"""The bases whose kernels take several volatilities from the last close, out of a shock's reach."""

_VOLS = ("vol", "assumed_vol", "premium")
_PRICES = ("price", "spot", "forward", *BARE_BASES)
_RATES = ("rate", "last_rate", "discount_rate")
_OVER_A_MODEL = ("spread", "percent", "payoff")
_AS_GIVEN, _NOTHING = "", Follows()


class Held(NamedTuple):
    batch: Batch
    follows: list[Follows]
    """The distinct ones, which all have the same curve and spread."""
    follows_of: Ints


def held_bases(
    resolved: Resolved, batch: Batch, day: Day, unknown: dict[int, str]
) -> Iterator[Held]:
    """The rows of a batch, by the basis that they hold. The others go into `unknown`, by slot."""
    slots = resolved.slots[batch.rows]
    shown = {x: day.marks.column(x, slots) for x in ("pu", "rate", "percent", "vol", "dv01")}
    has = [np.isfinite(x).tolist() for x in (batch.values, *shown.values())]
    is_bare = isinstance(resolved.block, GivenPrices) or batch.given in BARE_BASES
    kinds: defaultdict[tuple[Any, ...], list[tuple[int, Follows]]] = defaultdict(list)
    for place, (row, slot, *known) in enumerate(
        zip(batch.rows.tolist(), slots.tolist(), *has, strict=True)
    ):
        listed, marked = resolved.instruments[row], _Marked(*known)
        if not marked.pu:
            continue  # It is unpriced, and its row says why.
        source = day.bases.sources[day.bases.source_of[slot]].label.source
        follows = (
            _NOTHING if source in factors.FIXED_SOURCES else factors.follows(listed, day.market)
        )
        try:
            figure, follows = _held(batch.given, listed, follows, marked, is_bare)
        except LookupError as why:
            unknown[slot] = str(why)
        else:
            kinds[figure, follows.curve, follows.spread].append((place, follows))
    for (figure, _, _), members in kinds.items():
        places = np.array([place for place, _ in members])
        values = shown[figure] if figure else batch.values
        own = Batch(figure or batch.given, batch.rows[places], values[places])
        yield Held(own, *numbered([follows for _, follows in members]))


class _Marked(NamedTuple):
    """Which numbers an instrument has."""

    basis: bool
    pu: bool
    rate: bool
    percent: bool
    vol: bool
    dv01: bool


def _held(
    given: str, listed: Listed[Any], follows: Follows | None, has: _Marked, is_bare: bool
) -> tuple[str, Follows]:
    """The figure of its mark that takes the place of its basis, if any, and what that follows."""
    if given in _VOLS or given in HELD_VOLS:
        on_own_vol = Follows(vol=follows.vol if follows and follows.vol else vol_factor(listed.id))
        if given == "vol" or (given in HELD_VOLS and not (follows and has.vol)):
            return _AS_GIVEN, on_own_vol
        if not has.vol:
            raise LookupError("its premium implies no volatility")
        return "vol", on_own_vol
    if given in _OVER_A_MODEL or not has.basis:  # Its kernel reads all but its spread.
        return _AS_GIVEN, Follows(spread=follows.spread) if follows else _NOTHING
    if given not in (*_PRICES, *_RATES) or follows is None or (follows.vol and not follows.spread):
        raise LookupError(f"it is marked from a {given}, with no terms or inputs for a model")
    if not (follows.curve or follows.spread) or (is_bare and has.dv01):
        return _AS_GIVEN, follows
    if is_bare or not has.rate:
        raise LookupError("its price gives no rate, and no duration is published")
    if given == "price" and has.percent:
        return "percent", Follows(spread=follows.spread)
    return _AS_GIVEN if given == "rate" else "rate", follows

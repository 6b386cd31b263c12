"""Where each price should be had the market not moved, and how far from there it may go.

The centre is the last close carried to today: a bond at its last rate, on today's VNA and less the
coupons paid, and a share net of its actions. After a gap, the width grows with the square root of
the business days since the last quote.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np

from apreco.pricers.arrays import Ints
from apreco.pricers.family import Family
from apreco.pricers.market import LastClose
from apreco.schemas.policy import Limits
from apreco.streams.engine.control.slot_table import Figures, SlotTable
from apreco.streams.engine.pricing.day import Day
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.dependencies import Key


class Bands:
    """What the last closes give, kept until something that a family's carry read has changed."""

    def __init__(self, day: Day) -> None:
        self._day = day
        self.table = SlotTable(6, self._read)
        """The fields of `Compared` from `carried` to `vol_jump`."""
        self._readers: defaultdict[Key, set[Family[Any]]] = defaultdict(set)
        self._carried: defaultdict[Family[Any], list[Ints]] = defaultdict(list)

    def outdated_by(self, changed: Collection[Key]) -> list[Ints]:
        families = {family for key in changed for family in self._readers.pop(key, ())}
        outdated = [slots for family in families for slots in self._carried.pop(family, ())]
        relisted = [str(key[1]) for key in changed if isinstance(key, tuple) and key[0] == "listed"]
        return [*outdated, self._day.slots_of(relisted)] if relisted else outdated

    def _read(self, slots: Ints) -> Figures:
        market, names = self._day.market, self._day.marks.instruments
        asked = slots.tolist() if market.carry.closes else ()
        closes = {slot: last for slot in asked if (last := market.last_close(names[slot]))}
        for resolved, batch in self._day.batches(np.array([*closes], np.int64)):
            family, own = resolved.family, resolved.slots[batch.rows]
            carried = np.full(len(own), math.nan)
            # A premium has no band: the limits on an option are on its volatility.
            if family.asset_class != "option":
                with market.graph.recording() as reads:
                    carried = resolved.block.carried(batch.rows, market)
                for key in reads:
                    self._readers[key].add(family)
                self._carried[family].append(own)
            for slot, pu in zip(own.tolist(), carried.tolist(), strict=True):
                last, limits = closes[slot], market.limits(family.asset_class, names[slot])
                base = last.larger_leg if family.nets_legs else pu
                band = (math.nan,) * 3
                if math.isfinite(pu) and base > 0:
                    band = pu, base, width(last, limits, market)[0]
                yield slot, (*band, last.pu, last.figures.get("vol", math.nan), limits.vol_jump)


def width(last: LastClose, limits: Limits, market: DayMarket) -> tuple[float, str]:
    """In %, with what set it."""
    daily_pct, origin = _daily_width(last, limits)
    days = max(market.calendar.business_days(last.quoted_on, market.date), 1)
    if days > 1:
        origin += f", over {days} business days"
    return round(daily_pct * math.sqrt(days), 6), origin


def _daily_width(last: LastClose, limits: Limits) -> tuple[float, str]:
    if len(last.returns) < limits.min_history_days:
        return limits.default_band, "the default, for lack of history"
    # The returns are already net of carry, so they are measured from zero and not their mean.
    sigma_pct = 100 * math.hypot(*last.returns) / math.sqrt(len(last.returns))
    if limits.band_sigmas * sigma_pct < limits.min_band:
        return limits.min_band, "the narrowest allowed"
    return limits.band_sigmas * sigma_pct, f"{limits.band_sigmas:g}σ"

"""Under a burst: the quotes of a batch that the tape would not keep, found in columns."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from itertools import compress, count
from operator import attrgetter
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from apreco.schemas.base import SAO_PAULO
from apreco.schemas.events import Event, Holiday, Quote
from apreco.streams.engine.inputs.samples import BUCKET_SECONDS
from apreco.streams.engine.inputs.ticks import epoch_in

_FEWEST_QUOTES = 200
"""With fewer, NumPy's calls cost more than they save."""
_SERIES = attrgetter("symbol", "field", "source")


def worth_keeping(events: Sequence[Event], is_open: Callable[[date], bool]) -> Sequence[int]:
    """The places of events that leave the tapes just as all of them would.

    A quote of an open day is passed over unless it is the first or last of its lane or, for a
    price, the last of its time bucket or a low or high against the later ones.
    """
    everything = range(len(events))
    if len(events) < _FEWEST_QUOTES:
        return everything
    is_tick = bytes([type(each) is Quote and not each.closing for each in events])
    quotes = cast(list[Quote], list(compress(events, is_tick)))
    # A holiday in the batch would change which days are open.
    if len(quotes) < _FEWEST_QUOTES or (len(quotes) < len(events) and Holiday in map(type, events)):
        return everything
    firsts: dict[tuple[str, str, str], int] = {}
    series = np.fromiter(map(firsts.setdefault, map(_SERIES, quotes), count()), np.int64)
    if 2 * len(firsts) > len(quotes):
        return everything
    is_price = np.zeros(len(quotes), bool)
    is_price[[first for key, first in firsts.items() if key[1] == "price"]] = True
    epoch = epoch_in(quotes[0].time.tzinfo)
    stamps = np.fromiter([(each.time - epoch).total_seconds() for each in quotes], float)
    values = np.fromiter([each.value for each in quotes], float)

    hours, hour_of = np.unique(np.floor(stamps / 3600), return_inverse=True)
    days = [datetime.fromtimestamp(hour * 3600, SAO_PAULO).date() for hour in hours.tolist()]
    mantissas, exponents = np.frexp(values)
    magnitudes = np.sign(mantissas).astype(np.int64) * (2000 + exponents)
    day_numbers = np.array([day.toordinal() for day in days])[hour_of]
    lanes = series << 33 | day_numbers << 13 | magnitudes + 4096

    is_kept = ~np.array([is_open(day) for day in days])[hour_of]
    order = np.lexsort((stamps, lanes))
    if not _starts(lanes[order], stamps[order]).all():  # Values break ties; a repeat is nothing.
        order = np.lexsort((values, stamps, lanes))
        order = order[_starts(lanes[order], stamps[order], values[order])]
    lanes, is_price = lanes[order], is_price[series[order]]
    is_first = _starts(lanes)
    needed = np.roll(_starts(lanes, np.floor(stamps[order] / BUCKET_SECONDS)), -1)
    # Whole-number levels can be lowered lane by lane, so that one scan serves all the lanes.
    levels = np.unique(values[order], return_inverse=True)[1]
    drops = np.cumsum(is_first) * len(order)
    for reach in (levels - drops, -levels - drops):
        needed[:-1] |= reach[:-1] > np.maximum.accumulate(reach[::-1])[-2::-1]
    is_kept[order] |= is_first | np.roll(is_first, -1) | (needed & is_price)
    kept = np.ones(len(events), bool)
    kept[np.frombuffer(is_tick, bool)] = is_kept
    return np.flatnonzero(kept).tolist()


def _starts(*columns: NDArray[Any]) -> NDArray[np.bool_]:
    """The rows that differ from the one before."""
    return np.append(True, np.any([each[1:] != each[:-1] for each in columns], axis=0))

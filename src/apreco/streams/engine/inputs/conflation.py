"""Under a burst: the quotes of a batch that the tape would not keep, found before it is asked."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

from apreco.schemas.events import Event, Quote
from apreco.streams.engine.inputs.samples import BUCKET_SECONDS


class _Run:
    """Quotes of one lane and one time bucket, seen from the latest backward."""

    __slots__ = ("begins", "earliest", "exponent", "high", "kept_at", "low", "oldest")

    def __init__(self, quote: Quote) -> None:
        time = self.kept_at = quote.time
        into_bucket = time.timestamp() // 1 % BUCKET_SECONDS
        self.begins: datetime = time - timedelta(0, into_bucket, time.microsecond)
        self.low = self.high = quote.value
        self.exponent = math.frexp(quote.value)[1]
        self.oldest, self.earliest = quote, -1
        """The first of the quotes that were passed over, and its place in the batch."""


def worth_keeping(events: Sequence[Event]) -> list[int]:
    """The places of events that leave a tape just as all of them would.

    A quote is passed over if a later one of its lane and bucket is kept, it sets no low or high
    against those, and it is not the first of them.
    """
    kept = []
    runs: dict[tuple[str, str, str], _Run] = {}
    ended = []
    for index in range(len(events) - 1, -1, -1):
        quote = events[index]
        if type(quote) is not Quote or quote.closing:
            kept.append(index)
            continue
        key, time, value = (quote.symbol, quote.field, quote.source), quote.time, quote.value
        run = runs.get(key)
        if run is not None and run.begins <= time < run.kept_at:
            if run.low <= value <= run.high:
                oldest = run.oldest
                if time < oldest.time or (time == oldest.time and value < oldest.value):
                    run.oldest, run.earliest = quote, index
                continue
            if value * run.low > 0 and math.frexp(value)[1] == run.exponent:
                run.low, run.high, run.kept_at = min(value, run.low), max(value, run.high), time
                kept.append(index)
                continue
        if run is not None:
            ended.append(run)
        runs[key] = _Run(quote)
        kept.append(index)
    return sorted(kept + [run.earliest for run in (*ended, *runs.values()) if run.earliest >= 0])

"""Which marks a worker publishes when it prices the whole book but has only some shards."""

from collections.abc import Collection

from apreco.streams.engine.ledger import Cycle, Ledger
from apreco.streams.engine.pricing.day import Owns


class OwnMarks:
    def __init__(self, owns: Owns) -> None:
        self.instruments: set[str] = set()
        self._owns = owns
        self._book: object = None

    def of(self, cycle: Cycle, ledger: Ledger) -> Cycle:
        """Its own part. It must be shown every cycle."""
        book, latest, own = cycle.day or ledger.closed, ledger.latest, self.instruments
        # One that has left the book has no shard, so it is voided by whoever sent its mark.
        voided = [x for x in cycle.others if x.instrument in own and x.instrument not in latest]
        keys = (key for key in cycle.changed if type(key) is tuple and key[0] == "listed")
        listed: Collection[str] = [str(key[1]) for key in keys]
        if book is not self._book:
            self._book, listed = book, latest
            own.clear()
        own.difference_update(listed if own else ())
        if book:
            own.update(x for x in listed if x in latest and self._owns(book.shard_key(x)))
        closing = [row for row in cycle.others if row.instrument in own]
        return cycle._replace(marks=cycle.marks.among(own), others=voided + closing)

"""State as a function of the set of events read. No I/O and no clock.

`inputs` keeps each day's ticks on a tape, and what stays in force as the reference. Only a symbol's
latest quote is needed. One that is far larger or smaller is kept beside it, so that a bad tick
cannot erase the last good one.

`pricing` gives each instrument of a day an integer slot. Its source, its basis and its mark are
columns by slot, and a `Mark` is built only on request. Curves, VNAs and smiles are needs: each is
built once, and again when something that it read changes. What a rung reads is recorded against
the slots that it read for, which run their waterfalls again when that changes. A need that a rung
only watches goes straight to the block. Reasons cost more than prices, so they are worked out only
for an unpriced row and for `explain`, by the same rungs with no short cut.

`funds` and `control` are columns too, which point at slots. `risk` reprices on a shocked copy of
the market, and `closing` makes a close's rows, its digests and the carry for the next day.

The `ledger` prices the latest trading day that it has seen. A market event opens a day, from the
carry of the one before; fixings and positions do not. An earlier day that nobody closed stays open
and in memory: a late event still counts for it, and the days after it are computed again.
"""

"""Take trades one to a cycle, as far as the records that a worker would publish.

    python trade_by_trade.py OPENING_EVENTS TRADES

It prints the trades' CPU seconds, and then each instrument's last row. It also runs on release
0.1.0, so it uses nothing newer.
"""

import gc
import sys
import time
from pathlib import Path

from apreco.schemas.codec import decode_record, encode
from apreco.schemas.events import Entry
from apreco.streams.engine.ledger import Ledger
from apreco.streams.log.topics import row_records


def entries(path):
    for number, line in enumerate(Path(path).read_bytes().splitlines(), start=1):
        [event], _ = decode_record(line)
        yield Entry(event, (path, number))


gc.set_threshold(100_000, 50, 100)  # As in the command.
ledger, trades = Ledger(entries=entries(sys.argv[1])), list(entries(sys.argv[2]))
ledger.cycle()
started = time.process_time()
for version, trade in enumerate(trades, start=1):
    ledger.apply(trade)
    row_records(ledger.cycle().rows, version)
summary = {"type": "summary", "trades": len(trades), "seconds": time.process_time() - started}
for row in (summary, *ledger.latest.values()):
    print(encode(row).decode())

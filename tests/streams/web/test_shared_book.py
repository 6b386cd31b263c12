import asyncio
import json
import re
import subprocess
import sys
from contextlib import contextmanager
from urllib.request import urlopen

import pytest

from apreco import api
from apreco.streams.log import commands, topics
from apreco.streams.log.kafka import KafkaLog
from tests.streams.web.desk import until
from tests.support import day, quote

PRICES = {f"SHARE{number}": 10.0 + number for number in range(30)}


@contextmanager
def worker(address, prefix):
    """Gives the address that it chose for itself."""
    command = [sys.executable, "-m", "apreco", "run", "--broker", address, "--prefix", prefix]
    with subprocess.Popen(
        [*command, "--no-schedule"], stderr=subprocess.PIPE, text=True
    ) as running:
        try:
            found = (re.search(r"http://[\d.:]+/", line) for line in running.stderr)
            yield next(filter(None, found))[0]
        finally:
            running.kill()


def read(url):
    with urlopen(url, timeout=60) as response:
        return response.read().decode()


@pytest.mark.kafka
def test_each_of_two_workers_serves_the_whole_book(broker, prefix):
    async def on_log(act):
        async with KafkaLog(broker.address, prefix) as log:
            return await act(log)

    def prices_at(url):
        return {row["instrument"]: row["pu"] for row in json.loads(read(f"{url}api/marks"))}

    asyncio.run(on_log(lambda log: log.create(topics.layout(2))))
    with worker(broker.address, prefix) as first, worker(broker.address, prefix) as second:
        for url in (first, second):
            until(lambda url=url: "apreco_shards_owned 1.0" in read(f"{url}metrics"), seconds=120)
        ticks = [quote("2026-02-06 10:00", name, "price", pu) for name, pu in PRICES.items()]
        asyncio.run(on_log(lambda log: commands.publish(log, ticks)))
        for url in (first, second):
            until(lambda url=url: prices_at(url) == PRICES)
        asyncio.run(on_log(lambda log: commands.close_day(log, day("2026-02-06"))))
        closed = json.loads(read(f"{second}api/closes/2026-02-06"))["rows"]
        assert {row["instrument"]: row["pu"] for row in closed if row["type"] == "mark"} == PRICES
    marks = api.latest_marks(broker=broker.address, prefix=prefix)
    assert {name: mark.pu for name, mark in marks.items()} == PRICES

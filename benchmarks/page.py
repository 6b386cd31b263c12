"""The page on a large synthetic book, and what its viewers cost the worker.

python -m benchmarks.page [INSTRUMENTS]
"""

import asyncio
import datetime as dt
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from random import Random
from statistics import quantiles
from urllib.parse import urlsplit
from urllib.request import urlopen

from playwright.async_api import async_playwright

from apreco.schemas.base import at
from apreco.schemas.events import Quote
from apreco.streams.log import commands, topics
from apreco.streams.log.journal import Journal

OPEN = at(dt.date(2026, 2, 6), dt.time(10))
SECONDS, BATCHES_A_SECOND, TICKS_IN_A_BATCH = 5, 20, 100

SCROLL = """seconds => new Promise(done => {
  const body = document.querySelector("#marks .body"), times = [];
  requestAnimationFrame(function frame(now) {
    times.push(now);
    body.scrollTop += 500;
    if (now - times[0] < 1000 * seconds) requestAnimationFrame(frame);
    else done(times.slice(1).map((time, index) => time - times[index]));
  });
})"""
SORT = """() => {
  const began = performance.now();
  document.querySelector("#marks th:nth-child(3)").click();
  return performance.now() - began;
}"""


def metric(url: str, name: str) -> float:
    with urlopen(f"{url}metrics") as response:
        found = re.search(rf"^{name} (\S+)", response.read().decode(), re.MULTILINE)
    return float(found[1]) if found else 0.0


async def tick(log: Journal, url: str, size: int, viewers: str) -> None:
    names = [f"apreco_tick_to_mark_seconds_{each}" for each in ("sum", "count")]
    names.append("process_cpu_seconds_total")
    before, random = [metric(url, name) for name in names], Random(viewers)
    for _ in range(SECONDS * BATCHES_A_SECOND):
        now = OPEN + dt.timedelta(seconds=time.process_time())
        chosen = random.sample(range(size), TICKS_IN_A_BATCH)
        ticks = [Quote(now, f"S{n:06}", "price", round(random.uniform(99, 101), 2)) for n in chosen]
        await asyncio.gather(commands.publish(log, ticks), asyncio.sleep(1 / BATCHES_A_SECOND))
    total, count, cpu = (metric(url, name) - old for name, old in zip(names, before, strict=True))
    latency, work = 1e3 * total / count, 1e6 * cpu / count
    print(
        f"{viewers}: {latency:.0f} ms from tick to mark, {work:.0f} µs of the worker's CPU a tick"
    )


async def measure(log: Journal, url: str, size: int) -> None:
    while metric(url, "apreco_published_total") < size:
        await asyncio.sleep(0.5)
    await tick(log, url, size, "nobody looking")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = await browser.new_page(viewport={"width": 1500, "height": 860}, locale="en-US")
        for viewer in ("the first viewer", "a later one"):
            began = time.perf_counter()
            await page.goto(url)
            await page.get_by_text(f"{size:,} of {size:,}").wait_for(timeout=120_000)
            print(f"the whole book on the page, for {viewer}: {time.perf_counter() - began:.1f} s")
        scrolling = page.evaluate(SCROLL, SECONDS)
        frames, _ = await asyncio.gather(scrolling, tick(log, url, size, "one page scrolling"))
        cuts = quantiles(frames, n=20)
        print(
            f"a frame while scrolling: median {cuts[9]:.0f} ms, 95th percentile {cuts[18]:.0f} ms"
        )
        print(f"sorting by PU: {await page.evaluate(SORT):.0f} ms")
        await browser.close()
    stalled = [socket.create_connection(("127.0.0.1", urlsplit(url).port)) for _ in range(20)]
    for client in stalled:
        client.sendall(b"GET /api/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
    await asyncio.sleep(2)
    await tick(log, url, size, "20 streams that read nothing")


async def main(folder: str, size: int) -> None:
    async with Journal(Path(folder)) as log:
        await log.create(topics.layout())
        await commands.publish(log, (Quote(OPEN, f"S{n:06}", "price", 100.0) for n in range(size)))
        command = [sys.executable, "-m", "apreco", "run", "--journal", folder, "--no-schedule"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as worker:
            try:
                found = (re.search(r"http://[\d.:]+/", line) for line in worker.stderr)
                await measure(log, next(filter(None, found))[0], size)
            finally:
                worker.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(scratch, int(sys.argv[1]) if sys.argv[1:] else 100_000))

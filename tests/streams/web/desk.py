"""A worker and its server on a journal, in a thread of their own, and a client for them."""

import asyncio
import http.client
import json
import threading
import time
from contextlib import AsyncExitStack
from urllib.parse import quote, urlsplit

from prometheus_client.parser import text_string_to_metric_families

from apreco.streams.agents.app import serve
from apreco.streams.agents.settings import Settings
from apreco.streams.log import commands, topics
from apreco.streams.log.journal import Journal
from apreco.streams.log.ranges import covers
from apreco.streams.web.access import Access
from apreco.streams.web.site import Site
from apreco.streams.web.writers import Writer, digest_of

TOKENS = {"desk": "the-token-of-the-desk", "controller": "the-token-of-the-controller"}
WRITERS = tuple(Writer(name, digest_of(token)) for name, token in TOKENS.items())


def until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


class Desk:
    def __init__(self, folder, **access):
        self.log, self._access = Journal(folder), access
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._running = AsyncExitStack()
        self.url = None

    def __enter__(self):
        self._thread.start()
        self.run(self.log.create(topics.layout()))
        self.listen()
        return self

    def __exit__(self, *_):
        self.stop()
        self.run(self.log.__aexit__())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(60)

    def listen(self):
        """On the same port as before, if there was one."""
        port = urlsplit(self.url).port if self.url else 0
        self.site = Site(self.log, Access(port=port, **self._access))
        self.run(self.site.start())
        self._running.push_async_callback(self.site.stop)
        self.url = self.site.url

    def work(self):
        stop = asyncio.Event()
        serving = serve(self.log, Settings(scheduled=False), self.site.observer, stop)
        worker = asyncio.run_coroutine_threadsafe(serving, self._loop)

        async def finish():
            stop.set()
            await asyncio.wrap_future(worker)

        self._running.push_async_callback(finish)
        until(lambda: self.request("/readyz")[0] == 200)

    def stop(self):
        self.run(self._running.aclose())

    def is_idle(self):
        """Whether all that is in the log has been priced, checked and published."""

        async def look():
            worker, end = self.site.worker_state.worker, await self.log.ends(topics.INPUTS)
            async with worker.engine_lock:
                is_busy = worker.is_publishing or worker.has_backlog or worker.control.is_busy
                return covers(worker.follower.offsets, end) and not is_busy

        return self.run(look())

    def price(self, instrument):
        status, body = self.request(f"/api/instruments/{quote(instrument, safe='')}")
        return body["price"] if status == 200 else {}

    def publish(self, *events):
        self.run(commands.publish(self.log, events))

    def close(self, date):
        return self.run(commands.close_day(self.log, date))

    def open(self, path, body=None, **headers):
        connection = http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=30)
        if body is not None:
            headers.setdefault("Content-Type", "application/json")
            body = body if isinstance(body, bytes) else json.dumps(body)
        connection.request(
            "GET" if body is None else "POST", path, body, headers | {"Connection": "close"}
        )
        return connection.getresponse()

    def request(self, path, body=None, **headers):
        with self.open(path, body, **headers) as response:
            is_json = response.headers.get_content_type() == "application/json"
            return response.status, json.load(response) if is_json else response.read().decode()

    def write(self, writer, path, body, **headers):
        body = json.dumps(body, default=str).encode()
        return self.request(path, body, Authorization=f"Bearer {TOKENS[writer]}", **headers)

    def get(self, path):
        status, body = self.request(path)
        assert status == 200, body
        return body

    def metrics(self):
        """By name, with the value of any label after a colon."""
        return {
            ":".join([sample.name, *sample.labels.values()]): sample.value
            for family in text_string_to_metric_families(self.get("/metrics"))
            for sample in family.samples
        }

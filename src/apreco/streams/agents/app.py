"""The Faust app: a task that reads the log, and the pricing, control and valuation agents.

Faust's own consumer is too slow to carry ticks, and gives each worker only some partitions. So
one task reads every input with no group and hands lists to the agents through channels, and
Faust's consumer group does one thing: it shares out the partitions of the empty `shards` topic.
"""

import asyncio
import logging
import tempfile
from collections import defaultdict
from collections.abc import AsyncIterable, Collection, Coroutine, Iterable
from contextlib import aclosing
from typing import Any

import faust
from faust.app.base import BootStrategy
from faust.auth import Credentials, SASLCredentials, SSLCredentials
from faust.types import TP

from apreco.streams.agents import group
from apreco.streams.agents.leader import LeaderAgent
from apreco.streams.agents.mailbox import Mailbox
from apreco.streams.agents.pricing import PricingAgent
from apreco.streams.agents.retry import persistently, unless_stopped
from apreco.streams.agents.settings import Observer, Settings
from apreco.streams.agents.tail import tail
from apreco.streams.log import topics
from apreco.streams.log.base import Log, LogError, UnsafeSetting
from apreco.streams.log.follower import Polled
from apreco.streams.log.ranges import covers
from apreco.streams.log.security import Security

_ENOUGH_BYTES = 1_000_000
"""With this much waiting for a cycle, reading pauses: the rest of a burst stays in the log."""
_TURNS_BETWEEN_SLICES = 12
"""Of the event loop. A tick takes several to come in from its socket, and a mark to go out."""
_DRAIN_SECONDS = 20.0
_LEAVE_SECONDS = 5.0

logger = logging.getLogger(__name__)


async def serve(log: Log, settings: Settings, observer: Observer, stop: asyncio.Event) -> None:
    """Run a worker until `stop` is set; then publish what was read, and leave the group."""
    recovered = await unless_stopped(_recover(log, settings, observer), stop, _DRAIN_SECONDS)
    if recovered is None:
        return
    pricing, shard_count = recovered
    with tempfile.TemporaryDirectory(prefix="apreco-faust-") as folder:
        worker = _Worker(_faust_app(settings, folder), log, pricing)
        if settings.broker:
            worker.share_shards(settings)
        else:
            pricing.assign(frozenset(range(shard_count)))
        await worker.run(stop)


async def _recover(log: Log, settings: Settings, observer: Observer) -> tuple[PricingAgent, int]:
    await persistently(lambda: log.create(topics.layout(settings.partitions)))
    await persistently(lambda: log.check_group(group.group_of(settings)))
    _warn_of(await persistently(lambda: log.risks(topics.layout())))
    shard_count = len(await persistently(lambda: log.ends([topics.SHARDS])))
    pricing = PricingAgent(log, settings, shard_count, observer)
    await pricing.recover()
    return pricing, shard_count


def _warn_of(risks: Iterable[UnsafeSetting]) -> None:
    affected = defaultdict(list)
    for risk in risks:
        affected[risk.message].append(risk.topic)
    for message, names in affected.items():
        logger.warning("topics at risk (%s): %s", ", ".join(names), message)


def _credentials(security: Security) -> Credentials | None:
    if login := security.login:
        return SASLCredentials(
            username=login.username,
            password=login.password,
            mechanism=login.mechanism.value,
            ssl_context=security.tls,
        )
    return SSLCredentials(security.tls) if security.tls else None


def _faust_app(settings: Settings, folder: str) -> faust.App:
    name = group.group_of(settings)
    common: dict[str, Any] = {
        "store": "memory://",
        "datadir": folder,
        "web_enabled": False,
        "web_bind": "127.0.0.1",
    }
    if settings.broker is None:
        app = faust.App(name, topic_disable_leader=True, **common)
        app.boot_strategy = BootStrategy(app, enable_kafka=False)
        return app
    timeout = settings.session_timeout
    return faust.App(
        name,
        broker_client_id=group.client_of(settings),
        broker=[f"kafka://{server}" for server in settings.broker.split(",")],
        broker_credentials=_credentials(settings.security),
        topic_disable_leader=True,
        topic_allow_declare=False,
        broker_session_timeout=timeout,
        broker_heartbeat_interval=timeout / 6,
        broker_rebalance_timeout=max(3 * timeout, 30.0),
        broker_request_timeout=max(3 * timeout, 30.0) + 5,
        **common,
    )


class _Worker:
    def __init__(self, app: faust.App, log: Log, pricing: PricingAgent) -> None:
        self._app, self._log, self._pricing = app, log, pricing
        self._failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._priced_to: dict[str, int] = {}
        self._joining: asyncio.Task[None] | None = None
        self._inputs: Mailbox[Polled] = Mailbox(
            app, "pricing", lambda polled: self._or_fail(self._price(polled))
        )
        self._followers: dict[LeaderAgent[Any], Mailbox[LeaderAgent[Any]]] = {
            agent: Mailbox(app, name, lambda agent: self._or_fail(agent.step()))
            for name, agent in (("control", pricing.control), ("valuation", pricing.valuation))
        }

    def share_shards(self, settings: Settings) -> None:
        app, pricing, topic = self._app, self._pricing, settings.prefix + topics.SHARDS

        @app.agent(app.topic(topic, key_serializer="raw", value_serializer="raw"), name="shards")
        async def hold(stream: AsyncIterable[bytes]) -> None:
            async for _ in stream:
                pass

        async def on_assigned(_: object, /, *assigned: Collection[TP], **__: object) -> None:
            [partitions] = assigned
            consumer: Any = app.consumer
            pricing.lease.follow(consumer._thread._consumer._coordinator, settings.session_timeout)
            pricing.assign(frozenset(each.partition for each in partitions if each.topic == topic))
            if self._joining is None:
                check = persistently(lambda: group.check_members(settings))
                self._joining = asyncio.create_task(self._or_fail(check))

        async def on_revoked(*_: object, **__: object) -> None:
            await pricing.revoke()

        app.on_partitions_assigned.connect(on_assigned)
        app.on_partitions_revoked.connect(on_revoked)

    async def run(self, stop: asyncio.Event) -> None:
        app = self._app
        app.finalize()
        # It waits for as long as it cannot join its group.
        if not await unless_stopped(self._start(), stop, _DRAIN_SECONDS):
            await self._leave()
            return
        if not app.boot_strategy.enable_kafka:
            app.flow_control.resume()  # With a broker, the first assignment does this.
        reading = asyncio.create_task(self._or_fail(self._read(stop)))
        stopping = asyncio.create_task(stop.wait())
        try:
            await asyncio.wait([stopping, reading], return_when=asyncio.FIRST_COMPLETED)
            _, undrained = await asyncio.wait([reading], timeout=_DRAIN_SECONDS)
            if undrained:
                logger.warning("stopping before all was published; the next worker will do that")
        finally:
            reading.cancel()
            stopping.cancel()
            if self._joining:
                self._joining.cancel()
            await asyncio.gather(reading, self._pricing.cancel(), return_exceptions=True)
            await self._leave()
        if self._failure.done():
            self._failure.result()

    async def _start(self) -> bool:
        await self._app.start()
        return True

    async def _leave(self) -> None:
        """With the broker away, Faust waits for ever to leave its group."""
        await asyncio.wait([asyncio.ensure_future(self._app.stop())], timeout=_LEAVE_SECONDS)

    async def _read(self, stop: asyncio.Event) -> None:
        async with aclosing(tail(self._log, self._pricing.follower)) as polls:
            async for polled in polls:
                self._raise_if_failed()
                await self._hand_over(polled)
                if stop.is_set():
                    break
        # Drain: everything that the log held when the signal came is priced and published.
        end = await self._log.ends(topics.INPUTS)
        while not covers(self._priced_to, end) or any(each.is_busy for each in self._followers):
            self._raise_if_failed()
            await self._inputs.put(Polled(end, end, {}))
            await asyncio.sleep(0.02)
        await self._pricing.flush()

    async def _hand_over(self, polled: Polled) -> None:
        """What is read during a cycle joins one list, so that the next cycle takes all of it."""
        if (waiting := self._inputs.waiting) is not None:
            polled = waiting.followed_by(polled)
        await self._inputs.put(polled)
        if polled.value_bytes() >= _ENOUGH_BYTES:
            await self._inputs.wait_until_empty()
        else:
            await asyncio.sleep(0)  # A poll that finds records waiting lets no other task run.

    async def _price(self, polled: Polled) -> None:
        await self._step(polled)
        while self._pricing.has_backlog and self._inputs.is_empty:
            for _ in range(_TURNS_BETWEEN_SLICES):
                await asyncio.sleep(0)
            if self._inputs.is_empty:
                await self._step(Polled({}, {}, {}))

    async def _step(self, polled: Polled) -> None:
        await self._pricing.step(polled)
        self._priced_to = {} if self._pricing.has_backlog else dict(self._pricing.follower.offsets)
        for agent, mailbox in self._followers.items():
            if agent.is_busy:
                await mailbox.put(agent)

    async def _or_fail(self, work: Coroutine[Any, Any, None]) -> None:
        """Faust would drop the message and go on. A worker in doubt must stop instead."""
        try:
            if self._failure.done():
                work.close()
            else:
                await work
        except Exception as error:
            if not self._failure.done():
                self._failure.set_exception(error)

    def _raise_if_failed(self) -> None:
        if self._failure.done():
            self._failure.result()
        self._pricing.raise_if_failed()
        if self._app.crashed:
            raise LogError(f"the Kafka consumer has failed: {self._app.crash_reason!r}")

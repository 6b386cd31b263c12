"""The log on Apache Kafka."""

import asyncio
import logging
import random
import re
import time
from collections import defaultdict, deque
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import lru_cache
from itertools import count
from typing import Any, Self

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.partitioner import murmur2
from aiokafka.producer.message_accumulator import BatchBuilder
from aiokafka.protocol.group import HeartbeatRequest
from aiokafka.protocol.metadata import MetadataRequest

from apreco.streams.log import durability
from apreco.streams.log.base import (
    Log,
    LogError,
    LogUnavailable,
    Offsets,
    Outgoing,
    Record,
    Topic,
    UnsafeSetting,
    check_name,
    check_sizes,
)
from apreco.streams.log.handshake import refusal
from apreco.streams.log.kafka_reader import KafkaReader, denied, stop_consumer
from apreco.streams.log.security import PLAINTEXT, Security

_REQUEST_MS = 5_000
_PATIENCE_SECONDS = 8
"""For one step. It is above `_REQUEST_MS`, so that the client gives up first where it can."""
_SERVER = r"(?a)(?:[\w-]{1,63}(?:\.[\w-]{1,63})*\.?|\[[0-9A-Fa-f:]+\]):(\d{1,5})"
_BATCH_BYTES = 512 * 1024
_PASSING = (
    errors.KafkaTimeoutError | errors.BrokerNotAvailableError | errors.ReplicaNotAvailableError
)

# The client logs each failed connection, ten times a second. Callers get one error instead.
logging.getLogger("aiokafka").addHandler(logging.NullHandler())


class KafkaLog(Log):
    """`address` is `HOST:PORT`, or several with commas. Callers never see the topics' `prefix`."""

    def __init__(self, address: str, prefix: str = "", security: Security = PLAINTEXT) -> None:
        if "@" in address:  # What comes before it may be a password, and is not to be echoed.
            raise LogError("a broker's address holds no user; write HOST:PORT")
        for server in address.split(","):
            parts = re.fullmatch(_SERVER, server)
            if not parts or not 0 < int(parts[1]) < 65536:
                raise LogError(f"{address!r} is not a broker's address; write HOST:PORT")
        self._address = address
        self._prefix = prefix
        self._security = security
        self._connection = {
            "bootstrap_servers": address.split(","),
            "client_id": "apreco",
            "request_timeout_ms": _REQUEST_MS,
            **security.client_options(),
        }
        self._is_open = False
        self._clients = AsyncExitStack()
        self._widths: dict[str, int] = {}
        self._appending: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._turns = count()

    async def __aenter__(self) -> Self:
        try:
            await self._connect()
        except LogUnavailable:
            if cause := await refusal(self._address.split(","), self._security):
                raise LogError(f"Kafka at {self._address} {cause}") from None
            raise
        self._is_open = True
        return self

    async def _connect(self) -> None:
        async with AsyncExitStack() as clients, self._step():
            self._admin = AIOKafkaAdminClient(**self._connection)
            clients.push_async_callback(self._admin.close)
            await self._admin.start()
            self._producer = AIOKafkaProducer(
                **self._connection, acks="all", max_batch_size=_BATCH_BYTES
            )
            clients.push_async_callback(self._producer.stop)
            await self._producer.start()
            self._offsets = await self._consumer()
            clients.push_async_callback(stop_consumer, self._offsets)
            self._uncommitted = await self._consumer("read_uncommitted")
            clients.push_async_callback(stop_consumer, self._uncommitted)
            self._clients = clients.pop_all()

    async def __aexit__(self, *exception: object) -> None:
        await self._clients.aclose()

    async def create(self, topics: Collection[Topic]) -> None:
        names = {topic.name for topic in topics}
        existing = await self._partitions(names)
        for topic in topics:
            if topic.name not in existing:
                await self._create(topic)
        async with self._step():
            while len(await self._partitions(names)) < len(names):
                await asyncio.sleep(0.02)
        await self.ends(names)  # only a leader that is ready answers this

    async def append(self, topic: str, records: Sequence[Outgoing]) -> None:
        check_sizes(topic, records)
        async with self._appending[topic]:
            if topic not in self._widths and not await self._partitions([topic]):
                raise LogError(f"Kafka at {self._address} has no topic {self._wire(topic)}")
            shares = self._share_out(records, self._widths[topic])
            # One batch a partition at a time: a later one must not land after an earlier one fails.
            while batches := {n: self._fill(share) for n, share in shares.items() if share}:
                await self._send(topic, batches)

    async def starts(self, topics: Collection[str]) -> Offsets:
        return await self._list_offsets(topics, lambda each: self._offsets.beginning_offsets(each))

    async def ends(self, topics: Collection[str]) -> Offsets:
        return await self._list_offsets(topics, lambda each: self._offsets.end_offsets(each))

    async def sent(self, topics: Collection[str]) -> Offsets:
        return await self._list_offsets(topics, lambda each: self._uncommitted.end_offsets(each))

    async def reader(self, offsets: Mapping[str, int]) -> KafkaReader:
        known = await self._keys({key.partition("/")[0] for key in offsets})
        if unknown := sorted(set(offsets) - set(known.values())):
            raise LogError(f"Kafka at {self._address} has no partition {self._prefix}{unknown[0]}")
        keys = {partition: key for partition, key in known.items() if key in offsets}
        async with self._step():
            consumer = await self._consumer()
        consumer.assign(list(keys))
        for partition, key in keys.items():
            consumer.seek(partition, offsets[key])
        return KafkaReader(self._address, consumer, keys)

    async def records_at(self, offsets: Mapping[str, int]) -> dict[str, Record]:
        if not offsets:
            return {}
        ends = await self.ends({key.partition("/")[0] for key in offsets})
        reader = await self.reader(offsets)
        try:
            async with self._step():
                return await reader.firsts(ends)
        finally:
            await reader.close()

    async def risks(self, topics: Collection[Topic]) -> list[UnsafeSetting]:
        described = await self._describe([topic.name for topic in topics])
        kind, checked = ConfigResourceType.TOPIC, dict.fromkeys(durability.CHECKED)
        asked = [ConfigResource(kind, self._wire(name), checked) for name in described]
        async with self._step():
            settings = {
                name: None if code else {entry[0]: entry[1] for entry in entries}
                for response in await self._admin.describe_configs(asked)
                for code, _, _, name, entries in response.resources
            }
        found: list[UnsafeSetting] = []
        for topic in topics:
            if partitions := described.get(topic.name):
                replicas = min(len(each["replicas"]) for each in partitions)
                found += durability.risks_of(topic, replicas, settings[self._wire(topic.name)])
        return found

    async def check_group(self, group: str) -> None:
        """A broker checks the ACL of a heartbeat before anything else, and this one is nobody's."""
        async with self._step():
            answer = await self._ask_any_broker(HeartbeatRequest(group, -1, ""))
        if errors.for_code(answer.error_code) is errors.GroupAuthorizationFailedError:
            raise denied(self._address, "Read", group, "group")

    async def _list_offsets(
        self,
        topics: Collection[str],
        ask: Callable[[list[TopicPartition]], Awaitable[Mapping[TopicPartition, int]]],
    ) -> Offsets:
        keys = await self._keys(topics)
        async with self._step():
            found = await ask(list(keys))
        return {key: found[partition] for partition, key in keys.items()}

    def _wire(self, topic: str) -> str:
        check_name(self._prefix + topic)
        return self._prefix + topic

    @asynccontextmanager
    async def _step(self) -> AsyncIterator[None]:
        """Bound a conversation with the broker, and put its failure in the log's terms."""
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                yield
        except (OSError, errors.KafkaError) as error:
            if not (isinstance(error, OSError | _PASSING) or error.retriable):
                raise LogError(f"Kafka at {self._address} refused a request: {error}") from error
            raise LogUnavailable(
                f"Kafka at {self._address} is not available ({type(error).__name__}); "
                "check that it is running, its address, and the TLS and SASL settings"
            ) from error

    async def _consumer(self, isolation: str = "read_committed") -> AIOKafkaConsumer:
        """By default, a producer's aborted ticks never happened."""
        consumer = AIOKafkaConsumer(
            **self._connection,
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level=isolation,
            fetch_max_wait_ms=100,
            max_partition_fetch_bytes=4 << 20,  # the longer a batch, the more of it is conflated
        )
        try:
            await consumer.start()
        except BaseException:
            await stop_consumer(consumer)
            raise
        return consumer

    async def _metadata(self, names: list[str]) -> dict[str, Any]:
        """Not by `describe_topics`, for which some brokers create a topic with their defaults."""
        request = MetadataRequest(names, allow_auto_topic_creation=False)
        found: dict[str, Any] = (await self._ask_any_broker(request)).to_object()
        return found

    async def _ask_any_broker(self, request: object) -> Any:
        """One that has just died stays in the metadata for some seconds."""
        nodes = [each.nodeId for each in self._admin._client.cluster.brokers()]
        *others, last = random.sample(nodes, len(nodes))
        for node in others:
            with suppress(errors.NodeNotReadyError, errors.KafkaConnectionError):
                return await self._admin._send_request(request, node)
        return await self._admin._send_request(request, last)

    async def _describe(self, topics: Collection[str]) -> dict[str, list[dict[str, Any]]]:
        """The partitions of each existing topic."""
        if not self._is_open:
            raise LogUnavailable(f"Kafka at {self._address} has not been reached yet")
        wanted = {self._wire(topic): topic for topic in topics}
        found = {}
        async with self._step():
            for each in (await self._metadata(list(wanted)))["topics"]:
                failure = errors.for_code(each["error_code"])
                if failure is errors.TopicAuthorizationFailedError:
                    raise denied(self._address, "Describe", each["topic"])
                if failure not in (errors.NoError, errors.UnknownTopicOrPartitionError):
                    raise failure(each["topic"])
                if each["partitions"]:
                    found[wanted[each["topic"]]] = each["partitions"]
        return {topic: found[topic] for topic in sorted(found)}

    async def _partitions(self, topics: Collection[str]) -> dict[str, int]:
        """How many partitions each existing topic has."""
        widths = {topic: len(each) for topic, each in (await self._describe(topics)).items()}
        for topic in widths.keys() - self._widths.keys():
            # A client that follows no topic refreshes the metadata of the whole cluster.
            for client in self._admin._client, self._producer.client, self._uncommitted._client:
                client._topics.add(self._wire(topic))
        if any(width > self._widths.get(topic, width) for topic, width in widths.items()):
            async with self._step():  # The producer fails on a partition that is news to it.
                if not await self._producer.client.force_metadata_update():
                    raise errors.StaleMetadata
        self._widths |= widths
        return widths

    async def _keys(self, topics: Collection[str]) -> dict[TopicPartition, str]:
        return {
            TopicPartition(self._wire(topic), number): f"{topic}/{number}"
            for topic, width in (await self._partitions(topics)).items()
            for number in range(width)
        }

    async def _create(self, topic: Topic) -> None:
        async with self._step():
            replicas = min(durability.REPLICAS, len((await self._metadata([]))["brokers"]))
            new = NewTopic(
                self._wire(topic.name),
                topic.partitions,
                replication_factor=replicas,
                topic_configs=durability.settings_for(topic, replicas),
            )
            response = await self._admin.create_topics([new])
            for name, code, message in response.topic_errors:
                failure = errors.for_code(code)
                if failure is errors.TopicAuthorizationFailedError:
                    raise denied(self._address, "Create", name)
                if failure not in (errors.NoError, errors.TopicAlreadyExistsError):
                    raise failure(f"{name}: {message}")

    def _share_out(self, records: Sequence[Outgoing], width: int) -> dict[int, deque[Outgoing]]:
        if width == 1:
            return {0: deque(records)}
        shares: defaultdict[int, deque[Outgoing]] = defaultdict(deque)
        for record in records:
            key = record[0]
            shares[(next(self._turns) if key is None else _key_hash(key)) % width].append(record)
        return shares

    def _fill(self, waiting: deque[Outgoing]) -> BatchBuilder:
        """Takes as many as fit in a batch."""
        batch, now_ms = self._producer.create_batch(), int(time.time() * 1000)
        append, take = batch.append, waiting.popleft
        while waiting:
            key, value = take()
            if append(timestamp=now_ms, key=key, value=value) is None:
                waiting.appendleft((key, value))
                break
        return batch

    async def _send(self, topic: str, batches: Mapping[int, BatchBuilder]) -> None:
        """Queued together, they share one request to each broker."""
        async with self._step():
            sent = []
            for partition, batch in batches.items():
                stored = await self._producer.send_batch(
                    batch, self._prefix + topic, partition=partition
                )
                # If the wait is given up, asyncio would print the batch's failure as unseen.
                stored.add_done_callback(lambda done: done.cancelled() or done.exception())
                sent.append(stored)
            # Let every partition finish, so that none is still sending when the caller retries.
            await asyncio.wait(sent)
            for stored in sent:
                if isinstance(stored.exception(), errors.TopicAuthorizationFailedError):
                    raise denied(self._address, "Write", self._prefix + topic)
                stored.result()


@lru_cache(maxsize=1 << 18)
def _key_hash(key: bytes) -> int:
    """As Kafka's Java producer hashes, so that a key has one partition whoever sends it."""
    return int(murmur2(key)) & 0x7FFFFFFF

"""Reading given partitions of Apache Kafka, from given offsets and in no consumer group."""

import asyncio
import time
from collections.abc import Mapping, Sequence

from aiokafka import AIOKafkaConsumer, TopicPartition, errors

from apreco.streams.log.base import LogError, Offsets, Reader, Record, RecordsGone

_UNWATCHED_SECONDS = 0.5
"""A reader that has not run for this long may have missed the errors of a topic's replacement."""


class KafkaReader(Reader):
    def __init__(
        self, address: str, consumer: AIOKafkaConsumer, keys: Mapping[TopicPartition, str]
    ) -> None:
        self._address = address
        self._consumer = consumer
        self._keys = keys
        self._is_interrupted, self._polled_at = False, time.monotonic()
        # A new leader, a lost connection and a deleted topic each make the client ask for metadata.
        consumer._client.cluster.add_listener(self._note_interruption)

    def _note_interruption(self, _: object) -> None:
        self._is_interrupted = True

    def was_interrupted(self) -> bool:
        was, self._is_interrupted = self._is_interrupted, False
        return was

    async def poll(self, timeout: float, limit: int = 50_000) -> dict[str, Sequence[Record]]:
        batches = await self._fetch(timeout, limit)
        before, self._polled_at = self._polled_at, time.monotonic()
        self._is_interrupted |= self._polled_at - before > timeout + _UNWATCHED_SECONDS
        return batches

    async def firsts(self, ends: Offsets) -> dict[str, Record]:
        """The next record of each partition that has one before its end."""
        found: dict[str, Record] = {}
        for partition, key in self._keys.items():
            while key not in found and await self._consumer.position(partition) < ends[key]:
                if batches := await self._fetch(0.1, 1, partition):
                    found[key] = batches[key][0]
            self._consumer.pause(partition)
            self._consumer.seek(partition, 0)  # What is left unread would hold up the next fetch.
        return found

    async def _fetch(
        self, timeout: float, limit: int, *only: TopicPartition
    ) -> dict[str, Sequence[Record]]:
        try:
            fetched = await self._consumer.getmany(
                *only, timeout_ms=timeout * 1000, max_records=limit
            )
        except errors.OffsetOutOfRangeError as error:
            [(partition, offset)] = error.args[0].items()
            raise RecordsGone(
                f"Kafka at {self._address} has no offset {offset} in {partition.topic}/"
                f"{partition.partition}: its records were deleted, or the topic was made anew"
            ) from error
        except errors.TopicAuthorizationFailedError as error:
            raise denied(self._address, "Read", error.args[0]) from error
        except errors.KafkaError as error:
            raise LogError(f"cannot read from Kafka at {self._address}: {error}") from error
        return {
            self._keys[partition]: [
                Record(each.offset, each.timestamp / 1000, each.key, each.value or b"")
                for each in records
            ]
            for partition, records in fetched.items()
        }

    async def passed(self) -> Offsets:
        return {key: await self._consumer.position(each) for each, key in self._keys.items()}

    async def close(self) -> None:
        await stop_consumer(self._consumer)


def denied(address: str, operation: str, name: str, kind: str = "topic") -> LogError:
    return LogError(f"Kafka at {address} denies {operation} on the {kind} {name}; add that ACL")


async def stop_consumer(consumer: AIOKafkaConsumer) -> None:
    """`stop` can leak the cancellation of its own tasks, and then leaves its sockets open."""
    [outcome] = await asyncio.gather(consumer.stop(), return_exceptions=True)
    if outcome is not None:
        await consumer._client.close()

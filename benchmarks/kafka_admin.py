"""What an operator or another producer does to a Kafka that a test or a benchmark has started."""

import asyncio
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic, RecordsToDelete
from aiokafka.protocol.admin import CreateAclsRequest

_RESOURCES = {"topic": 2, "group": 3}
_OPERATIONS = {"All": 2, "Read": 3, "Write": 4, "Describe": 8, "DescribeConfigs": 10}
_LITERAL, _DENY, _ALLOW = 3, 2, 3


class Admin:
    """Names are given without the prefix."""

    def __init__(self, address, prefix):
        self._address, self._prefix = address.split(","), prefix

    async def create(self, topic, partitions=1, replicas=1, settings=None):
        async with self._client() as client:
            new = NewTopic(self._prefix + topic, partitions, replicas, topic_configs=settings)
            [(_, code, message)] = (await client.create_topics([new])).topic_errors
            assert code == 0, message
            while new.name not in await client.list_topics():
                await asyncio.sleep(0.02)

    async def delete(self, topic):
        async with self._client() as client:
            await client.delete_topics([self._prefix + topic])
            while self._prefix + topic in await client.list_topics():
                await asyncio.sleep(0.02)

    async def expire(self, offsets):
        """As retention does, up to these offsets."""
        async with self._client() as client:
            for key, offset in offsets.items():
                topic, _, number = key.partition("/")
                partition = TopicPartition(self._prefix + topic, int(number))
                await client.delete_records({partition: RecordsToDelete(offset)})

    async def leader(self, topic):
        """The id of the broker that leads its first partition."""
        async with self._client() as client:
            [described] = await client.describe_topics([self._prefix + topic])
            return next(x["leader"] for x in described["partitions"] if x["partition"] == 0)

    async def deny(self, operation, kind, name):
        """Everything else stays allowed."""
        resource = _RESOURCES[kind], self._prefix + name, _LITERAL, "User:*", "*"
        async with self._client() as client:
            for rule in (_OPERATIONS["All"], _ALLOW), (_OPERATIONS[operation], _DENY):
                answer = await client._send_request(CreateAclsRequest(*resource, *rule))
                assert answer.creation_responses[0][0] == 0, answer
        await self.create(f"after-denying-{operation}-{name}")  # A broker applies changes in order.

    @asynccontextmanager
    async def transaction(self, topic, records):
        """It is open during the block, and then committed."""
        producer = AIOKafkaProducer(bootstrap_servers=self._address, transactional_id=self._prefix)
        async with producer, producer.transaction():
            for key, value in records:
                await producer.send_and_wait(self._prefix + topic, value, key)
            yield

    @asynccontextmanager
    async def _client(self):
        client = AIOKafkaAdminClient(bootstrap_servers=self._address)
        await client.start()
        try:
            yield client
        finally:
            await client.close()

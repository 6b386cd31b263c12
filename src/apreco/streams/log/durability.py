"""The settings under which a Kafka topic keeps what it is sent, and those that lose it.

A topic should have 3 replicas, 2 of them in sync, no unclean leader election and no limit of time
or size. The inputs take the broker's timestamps, against which a tick's own time is judged. A
worker creates topics so, with as many replicas as there are live brokers. It never alters one that
exists: use `kafka-configs.sh --alter`, or `kafka-reassign-partitions.sh` for more replicas.
"""

from collections.abc import Iterator, Mapping

from apreco.streams.log.base import Topic, UnsafeSetting
from apreco.streams.log.topics import INPUTS

REPLICAS = 3
CHECKED = (
    "cleanup.policy",
    "message.timestamp.type",
    "min.insync.replicas",
    "retention.bytes",
    "retention.ms",
    "unclean.leader.election.enable",
)
RISKS = ("replication.factor", *CHECKED, "unknown")
_BROKERS_TIME = "LogAppendTime"
_DAY_MS = 86_400_000


def settings_for(topic: Topic, replicas: int) -> dict[str, str]:
    """Whatever is left out would come from the broker, whose defaults lose records."""
    return {
        "cleanup.policy": "compact" if topic.compacted else "delete",
        "message.timestamp.type": _BROKERS_TIME if topic.name in INPUTS else "CreateTime",
        "retention.ms": "-1",
        "retention.bytes": "-1",
        "min.insync.replicas": str(replicas // 2 + 1),
        "unclean.leader.election.enable": "false",
    }


def risks_of(
    topic: Topic, replicas: int, settings: Mapping[str, str] | None
) -> Iterator[UnsafeSetting]:
    """`settings` is None where they may not be read."""

    def risk(setting: str, harm: str) -> UnsafeSetting:
        return UnsafeSetting(topic.name, setting, f"{setting} is {found[setting]}, so {harm}")

    found = {"replication.factor": str(replicas), **(settings or {})}
    if replicas < REPLICAS:
        yield risk("replication.factor", "losing a broker stops the service or loses records")
    if settings is None:
        yield UnsafeSetting(
            topic.name, "unknown", "settings cannot be checked without DescribeConfigs"
        )
        return
    if int(found["min.insync.replicas"]) < 2 <= replicas:
        yield risk("min.insync.replicas", "a record that one broker holds counts as stored")
    if found["unclean.leader.election.enable"] == "true":
        yield risk("unclean.leader.election.enable", "a replica that lacks records may lead")
    if topic.name in INPUTS and found["message.timestamp.type"] != _BROKERS_TIME:
        yield risk("message.timestamp.type", "a producer can pass off a tick from the future")
    if topic.days_needed == 0:
        return
    if "compact" in found["cleanup.policy"] and not topic.compacted:
        yield risk("cleanup.policy", "only the last record of each key is kept")
    if "delete" in found["cleanup.policy"]:
        if 0 <= int(found["retention.ms"]) < topic.days_needed * _DAY_MS:
            yield risk("retention.ms", "records are deleted while they are needed")
        if int(found["retention.bytes"]) >= 0:
            yield risk("retention.bytes", "a burst can delete records that are needed")

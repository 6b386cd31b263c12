#!/usr/bin/env bash
# Creates apreco's topics, where its own user may not. Arguments go to Kafka's tool:
#   deploy/kafka/create-topics.sh --bootstrap-server HOST:PORT [--command-config FILE]
# See docs/operations.md before you limit TICKS_RETENTION_MS.
set -euo pipefail

partitions=${APRECO_PARTITIONS:-8}
replicas=${REPLICAS:-3}

while read -r name width policy retention; do
    case $name in
        ticks | reference | positions | commands) clock=LogAppendTime ;;
        *) clock=CreateTime ;;
    esac
    "${KAFKA_TOPICS:-kafka-topics.sh}" "$@" --create --if-not-exists \
        --topic "${APRECO_PREFIX:-}$name" --partitions "$width" --replication-factor "$replicas" \
        --config "cleanup.policy=$policy" --config "retention.ms=$retention" \
        --config unclean.leader.election.enable=false --config "message.timestamp.type=$clock" \
        --config retention.bytes=-1 --config "min.insync.replicas=$((replicas / 2 + 1))" </dev/null
done <<TOPICS
ticks            $partitions delete  ${TICKS_RETENTION_MS:--1}
reference        $partitions delete  -1
positions        $partitions delete  -1
commands         1           delete  -1
marks            $partitions compact -1
liquidity        $partitions compact -1
valuations       $partitions compact -1
alerts           1           delete  -1
rejects          1           delete  -1
closes           1           delete  -1
closing_rows     $partitions delete  -1
checkpoints      1           compact -1
checkpoint_parts 1           compact -1
files            1           compact -1
shards           $partitions delete  -1
TOPICS

"""The Faust app: thin agents that feed the engine and publish its output.

An instrument's shard is the CRC-32 of its underlying, or of its own id, modulo the partitions of
the `shards` topic. A worker publishes its own shards, and only once it has caught up with the log.
The owner of shard 0 is the leader, which also publishes rejects.

Control and valuation run on the leader of their group. They read the inputs through the engine and
not from `marks`, so their process prices the whole book.

When a curve moves many marks they are priced in slices, and other ticks go ahead of the rest. A
close is computed in the worker itself, and holds up live marks meanwhile. On SIGTERM a worker
publishes what the log held, and leaves its group. With no broker, the same agents run in one
process on a journal.
"""

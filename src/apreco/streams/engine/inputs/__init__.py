"""The events read so far: each day's ticks, and the reference data that stays in force."""

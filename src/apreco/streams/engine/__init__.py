"""State as a function of the set of events read. No I/O and no clock."""

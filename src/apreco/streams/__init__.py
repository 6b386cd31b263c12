"""Everything that moves events: the engine, the log, the agents, the feeds and the command."""

"""The Faust app: thin agents that feed the engine and publish its output."""

"""Swaps. A leg is a few flows, and one kernel prices the flows of every kind of leg."""

"""How the engine names an input that was read, or that has changed."""

from collections.abc import Hashable

InputKey = tuple[object, Hashable]
"""A kind and a subject, such as `("symbol", "PETR4")`."""

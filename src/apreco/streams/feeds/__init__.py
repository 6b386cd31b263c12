"""Files to events: one reader per layout, and the synthetic market."""

from apreco.streams.feeds.errors import InputError
from apreco.streams.feeds.loading import Input, load
from apreco.streams.feeds.typed.columns import ignoring

__all__ = ["Input", "InputError", "ignoring", "load"]

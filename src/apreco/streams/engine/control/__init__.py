"""The control agent's logic: limits, liquidity transitions, and the life of an alert."""

from apreco.streams.engine.control.inspector import closing_alerts
from apreco.streams.engine.control.live import Control

__all__ = ["Control", "closing_alerts"]

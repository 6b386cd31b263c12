"""What each fund is worth. The close, the valuation agent and the fund limits share it."""

from apreco.streams.engine.funds.valued_day import ValuedDay

__all__ = ["ValuedDay"]

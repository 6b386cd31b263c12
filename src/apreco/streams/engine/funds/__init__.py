"""What each fund is worth. The close, the valuation agent and the fund limits share it."""

from apreco.streams.engine.funds.book import Funds
from apreco.streams.engine.funds.payments import payments

__all__ = ["Funds", "payments"]

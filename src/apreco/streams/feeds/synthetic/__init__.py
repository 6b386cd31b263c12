"""A seeded synthetic market. Every name and number in it is made up."""

from apreco.streams.feeds.synthetic.market import SyntheticMarket
from apreco.streams.feeds.synthetic.segment import TODAY, YESTERDAY

__all__ = ["TODAY", "YESTERDAY", "SyntheticMarket"]

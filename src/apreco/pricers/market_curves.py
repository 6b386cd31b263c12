"""The released path of `market.curves.rate_curves`, for products written outside apreco."""

from apreco.pricers.market.curves.rate_curves import *  # noqa: F403

"""The released path of `conventions.rounding`, for products written outside apreco."""

from apreco.pricers.conventions.rounding import *  # noqa: F403

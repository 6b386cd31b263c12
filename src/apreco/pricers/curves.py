"""The released path of `models.flat_forward`, for products written outside apreco."""

from apreco.pricers.models.flat_forward import *  # noqa: F403

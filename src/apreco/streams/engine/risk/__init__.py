"""Each fund's sensitivities and scenarios, from the day's own kernels on a shocked market."""

from apreco.streams.engine.risk.funds_risk import FundsRisk

__all__ = ["FundsRisk"]

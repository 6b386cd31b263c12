"""The part of the pricing policy that gives private credit its spreads."""

from typing import Annotated, Literal

from msgspec import Meta, field

from apreco.schemas.base import Name, NonNegative, Schema

_Days = Annotated[int, Meta(ge=1, le=1_000_000)]
_Percent = Annotated[float, Meta(ge=10, le=10_000)]
_Spread = Annotated[float, Meta(gt=-100, le=1000)]


class Issuer(Schema, frozen=True, omit_defaults=True):
    group: Name | None = None
    """Issuers of one group share a row of the matrix."""
    rating: Name | None = None


class RateBand(Schema, frozen=True, omit_defaults=True):
    """The terms that are fair for one rating, up to a number of business days to maturity."""

    up_to_days: _Days
    min_percent: _Percent | None = None
    max_percent: _Percent | None = None
    min_spread: _Spread | None = None
    max_spread: _Spread | None = None

    def __post_init__(self) -> None:
        for name, (low, high) in {"percent": self._ends(True), "spread": self._ends(False)}.items():
            if (low is None) != (high is None):
                raise ValueError(f"a band needs both min_{name} and max_{name}, or neither")
            if low is not None and high is not None and low > high:
                raise ValueError(f"min_{name} {low:g} is above max_{name} {high:g}")

    def limits(self, in_percent: bool) -> tuple[float, ...]:
        """The lowest and the highest, or nothing."""
        return tuple(each for each in self._ends(in_percent) if each is not None)

    def _ends(self, in_percent: bool) -> tuple[float | None, float | None]:
        if in_percent:
            return self.min_percent, self.max_percent
        return self.min_spread, self.max_spread


class CreditPolicy(Schema, frozen=True):
    spread: Literal["compounded", "added"] = "compounded"
    consensus: Literal["median", "filtered_mean", "matrix"] = "median"
    consensus_days: _Days = 22
    min_pool_quotes: Annotated[int, Meta(ge=1, le=1_000_000)] = 3
    large_volume: NonNegative = 5e6
    small_volume: NonNegative = 1e6
    matrix_days: _Days = 15
    dpge_guarantee: NonNegative = 40e6
    repo: Literal["trade_spread", "contract_rate", "issuer_matrix"] = "trade_spread"
    published_sources: tuple[str, ...] = ("ANBIMA", "B3")
    trustee_sources: tuple[str, ...] = ("trustee",)
    related_sources: tuple[str, ...] = ("related",)
    issuers: dict[str, Issuer] = field(default_factory=dict)
    bands: dict[str, dict[str, RateBand]] = field(default_factory=dict)
    """By rating, and then by any name."""

    def __post_init__(self) -> None:
        if self.small_volume > self.large_volume:
            raise ValueError("small_volume cannot be above large_volume")

"""The pricing policy. `default_policy.toml` explains each setting.

A log with no `policy` event is priced with these defaults, so changing one changes past closes.
A default that must change belongs in `editions.py`.
"""

from datetime import time
from typing import Annotated, Literal

from msgspec import Meta, field, structs

from apreco.schemas.base import NonNegative, Positive, Schema
from apreco.schemas.credit_policy import CreditPolicy
from apreco.schemas.limit_policy import AssetClass as AssetClass
from apreco.schemas.limit_policy import LimitChanges as LimitChanges
from apreco.schemas.limit_policy import LimitPolicy as LimitPolicy
from apreco.schemas.limit_policy import Limits as Limits

Count = Annotated[int, Meta(ge=0, le=1_000_000)]
AtLeastOne = Annotated[int, Meta(ge=1, le=1_000_000)]
Rounding = Literal["cut", "nearest"]


class PricePolicy(Schema, frozen=True):
    curve_extrapolation: Literal["last_forward", "flat"] = "last_forward"
    ipca_curve: Literal["bootstrap", "svensson", "dap"] = "bootstrap"
    missing_fixing: Literal["unpriced", "repeat_last"] = "unpriced"
    max_unquoted_days: Count = 90
    opening: Literal["same_rate", "one_day_of_cdi"] = "same_rate"
    opening_funds: tuple[str, ...] = ()
    termo_spread: Literal["banded", "none"] = "banded"
    termo_band_min_days: Annotated[int, Meta(ge=2, le=126)] = 10
    theoretical_futures: tuple[str, ...] = ()
    fx_conversion: Literal["b3_d2", "b3_d1", "ptax"] = "b3_d2"
    federal_bond_decimals: Literal[2, 6] = 6
    large_contracts: Literal["by_size", "all_decimals"] | None = None

    @property
    def extrapolates_flat(self) -> bool:
        return self.curve_extrapolation == "flat"


class EquityPolicy(Schema, frozen=True):
    price: Literal["last", "average"] = "last"
    stock_loan: Literal["accrued_fee", "shares_plus_fee", "market_plus_fee"] = "accrued_fee"
    max_untraded_sessions: Count = 30
    quota_lag_days: Annotated[int, Meta(ge=0, le=63)] = 0
    review_months: Annotated[int, Meta(ge=1, le=120)] = 3
    appraisal_months: Annotated[int, Meta(ge=1, le=120)] = 12


class OptionPolicy(Schema, frozen=True):
    price: Literal["model", "reference_premium", "traded_if_liquid"] = "model"
    trades_in_average: AtLeastOne = 30
    min_pool_quotes: AtLeastOne = 3
    free_right_vol: Positive = 20.0
    last_resort: Literal["ewma", "historical"] = "ewma"
    min_history_days: Annotated[int, Meta(ge=2, le=252)] = 21
    arbitrage_tolerance: NonNegative = 0.5
    coe: Literal["model", "calculation_agent"] = "model"
    smile: Literal["all_trades", "liquid_ssvi"] | None = None
    delta_grid: Literal["log_vol_in_strike", "variance_in_moneyness"] | None = None
    dollar_forward: Literal["b3_close", "interest_parity"] | None = None


class SwapPolicy(Schema, frozen=True):
    inflation_leg: Literal["with_projection", "published_index"] = "with_projection"
    currency_leg: Literal["dirty_coupon_with_ptax", "clean_coupon_with_spot"] = (
        "dirty_coupon_with_ptax"
    )


class OffshorePolicy(Schema, frozen=True):
    preferred_sources: tuple[str, ...] = ()
    fx_vol_days: Literal[360, 365] = 360


class LiquidityPolicy(Schema, frozen=True):
    liquid_on_entry_above: Count = 90
    illiquid_below: Count = 20
    illiquid_after_days: AtLeastOne = 2
    liquid_above: Count = 30
    liquid_after_days: AtLeastOne = 3
    liquid_at_once_above: Count = 90


class AlertPolicy(Schema, frozen=True):
    resolve_below: Annotated[float, Meta(gt=0, le=1)] = 0.8
    group_from: Annotated[int, Meta(ge=2, le=1_000_000)] = 5
    critical_from: Annotated[float, Meta(ge=1, le=1e15)] = 3.0
    source_window_minutes: Positive = 15.0
    rate_fixing_jump: Positive = 2.0
    level_fixing_jump: Positive = 10.0
    scope: Literal["held", "all"] = "held"
    confirmed_moves: Literal["quiet", "alert"] = "quiet"
    curve_gap: Positive = 0.2
    peer_sigmas: Positive = 4.0
    average_gap: Positive = 5.0
    frozen_share: Annotated[float, Meta(gt=0, le=100)] = 90.0


class FundLimits(Schema, frozen=True, omit_defaults=True):
    """In % of a fund's value. They follow from its mandate, so none is set by default."""

    daily_move: Positive | None = None
    issuer_share: NonNegative | None = None
    level_3_share: NonNegative | None = None
    stale_share: NonNegative | None = None


class FundPolicy(Schema, frozen=True):
    quota_decimals: Annotated[int, Meta(ge=2, le=12)] = 8
    material_default: NonNegative = 5.0
    limits: FundLimits = FundLimits()
    own_limits: dict[str, FundLimits] = field(default_factory=dict)
    rounding: Rounding = "cut"

    def limits_of(self, fund: str) -> FundLimits:
        own = structs.asdict(self.own_limits.get(fund, self.limits))
        return structs.replace(self.limits, **{k: x for k, x in own.items() if x is not None})


class DayPolicy(Schema, frozen=True):
    open_at: time = time(9, 0)
    cutoff_at: time = time(18, 0)
    close_at: time = time(20, 0)
    deadline_at: time = time(20, 30)
    required_sources: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        times = [self.open_at, self.cutoff_at, self.close_at, self.deadline_at]
        if any(each.tzinfo for each in times):
            raise ValueError("the day's times are São Paulo's and take no offset")
        if times != sorted(times):
            raise ValueError("open_at, cutoff_at, close_at and deadline_at must be in that order")


class DecisionPolicy(Schema, frozen=True):
    reference_only: bool = False
    second_person: bool = False


class Policy(Schema, frozen=True):
    prices: PricePolicy = PricePolicy()
    options: OptionPolicy = OptionPolicy()
    credit: CreditPolicy = field(default_factory=CreditPolicy)
    liquidity: LiquidityPolicy = LiquidityPolicy()
    limits: LimitPolicy = field(default_factory=LimitPolicy)
    alerts: AlertPolicy = AlertPolicy()
    day: DayPolicy = DayPolicy()
    funds: FundPolicy = field(default_factory=FundPolicy)
    swaps: SwapPolicy = SwapPolicy()
    offshore: OffshorePolicy = OffshorePolicy()
    equities: EquityPolicy = EquityPolicy()
    decisions: DecisionPolicy = DecisionPolicy()

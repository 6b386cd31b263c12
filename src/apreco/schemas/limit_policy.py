"""The limits on prices, by asset class and by instrument. `default_policy.toml` explains each."""

from typing import Annotated, Literal

from msgspec import Meta, field, structs

from apreco.schemas.base import NonNegative, Positive, Schema

AssetClass = Literal["fixed_income", "future", "equity", "option", "swap"]


class Limits(Schema, frozen=True):
    """The limits in force for one instrument."""

    band_sigmas: float = 2.0
    default_band: float = 2.0
    min_band: float = 0.05
    min_history_days: int = 20
    stale_after_minutes: float = 240.0
    late_open_minutes: float = 0.0
    official_tolerance: float = 0.01
    source_tolerance: float = 1.0
    min_difference: float = 0.0
    vol_jump: float = 10.0
    absurd_factor: float = 30.0


class LimitChanges(Schema, frozen=True, omit_defaults=True):
    """The `Limits` that an asset class or an instrument sets for itself."""

    band_sigmas: Positive | None = None
    default_band: Positive | None = None
    min_band: NonNegative | None = None
    min_history_days: Annotated[int, Meta(ge=2, le=63)] | None = None
    stale_after_minutes: Positive | None = None
    late_open_minutes: NonNegative | None = None
    official_tolerance: NonNegative | None = None
    source_tolerance: NonNegative | None = None
    min_difference: NonNegative | None = None
    vol_jump: Positive | None = None
    absurd_factor: Annotated[float, Meta(ge=4, le=1e15)] | None = None

    def applied_to(self, limits: Limits) -> Limits:
        changes = {key: value for key, value in structs.asdict(self).items() if value is not None}
        return structs.replace(limits, **changes)


_CLASS_DEFAULTS: dict[AssetClass, Limits] = {
    "fixed_income": Limits(source_tolerance=0.25),
    "future": Limits(stale_after_minutes=120.0),
    "equity": Limits(
        default_band=10.0, min_band=1.0, stale_after_minutes=60.0, late_open_minutes=20.0
    ),
    "option": Limits(official_tolerance=25.0, source_tolerance=10.0, min_difference=0.05),
    "swap": Limits(default_band=5.0, official_tolerance=0.05, source_tolerance=0.25),
}


class LimitPolicy(Schema, frozen=True):
    fixed_income: LimitChanges = LimitChanges()
    future: LimitChanges = LimitChanges()
    equity: LimitChanges = LimitChanges()
    option: LimitChanges = LimitChanges()
    swap: LimitChanges = LimitChanges()
    instruments: dict[str, LimitChanges] = field(default_factory=dict)

    def of(self, asset_class: AssetClass, instrument: str | None = None) -> Limits:
        changes: LimitChanges = getattr(self, asset_class)
        limits = changes.applied_to(_CLASS_DEFAULTS[asset_class])
        own = self.instruments.get(instrument or "")
        return own.applied_to(limits) if own else limits

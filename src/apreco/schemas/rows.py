"""Rows out: the same JSON on topics and in `--format jsonl`.

The engine builds rows with `version` 0; whoever publishes them stamps the version of its cut.
That is the sum of the input offsets that the row covers, so it never goes back across restarts and
rebalances. It jumps when a log is restored.
"""

import datetime as dt
from typing import Literal

from msgspec import Struct, field

from apreco.schemas.editions import FIRST_EDITION
from apreco.schemas.policy import Policy


class _Row(Struct, frozen=True, tag_field="type", omit_defaults=True, gc=False):
    pass


class OverrideNote(Struct, frozen=True):
    author: str
    reason: str
    expiry: dt.date


class Mark(_Row, frozen=True, tag="mark"):
    instrument: str
    date: dt.date
    time: dt.datetime
    """That of the day's latest event."""
    pu: float
    """The price of one unit."""
    source: str
    """The rung of the waterfall that gave the price."""
    level: int
    """The fair-value level, from 1 to 3."""
    stale: bool
    """It rests on an earlier day's data, or on a quote that is older than the policy allows."""
    version: int
    rate: float | None = None
    vna: float | None = None
    """The principal with its index's correction."""
    pu_par: float | None = None
    """The PU at the contract's own rate."""
    percent: float | None = None
    """Of CDI or Selic, for paper that is quoted so. Its `rate` is the spread worth the same."""
    percent_of_par: float | None = None
    duration: float | None = None
    """Macaulay's, in years of 252 business days."""
    dv01: float | None = None
    """What one unit loses when its rate rises by 0.01 percentage point."""
    adjustment: float | None = None
    """A future's gain since the last close, in reais for one contract held in PU."""
    point_value: float | None = None
    """In reais, of one point of a future's price."""
    contract_value: float | None = None
    """In reais, where `pu` is a premium in points or in another currency."""
    receive_leg: float | None = None
    pay_leg: float | None = None
    """The present values of what one unit of a two-legged contract receives and pays."""
    withdrawal: float | None = None
    """What a swap's right of withdrawal adds to its legs; negative if it is the counterparty's."""
    expected_loss: float | None = None
    """What the risk of the counterparty's default takes off a swap."""
    spot: float | None = None
    strike: float | None = None
    vol: float | None = None
    delta: float | None = None
    gamma: float | None = None
    """It and `delta` are for a rise of 1 in `spot`."""
    vega: float | None = None
    """For one point of volatility."""
    theta: float | None = None
    """For one day, which in Brazil is a business day."""
    rho: float | None = None
    """For one percentage point of the continuous rate."""
    fx_rate: float | None = None
    """Reais for one unit of `currency`."""
    foreign_price: float | None = None
    """In `currency`, as it is quoted. A bond's is clean, and in % of its principal."""
    accrued: float | None = None
    dirty_price: float | None = None
    discount_rate: float | None = None
    currency: str | None = None
    """Of an instrument that is priced abroad. Its `pu` is in reais all the same."""
    estimated: str | None = None
    """The missing input that the policy filled in."""
    override: OverrideNote | None = None


class Unpriced(_Row, frozen=True, tag="unpriced"):
    instrument: str
    date: dt.date
    reason: str
    version: int


class Liquidity(_Row, frozen=True, tag="liquidity"):
    instrument: str
    date: dt.date
    state: Literal["liquid", "illiquid"]
    trades: int
    streak: int
    """Trading days in a row that count toward the other state."""
    version: int


Severity = Literal["info", "warning", "critical"]


class Stake(Struct, frozen=True):
    """What an alert puts in doubt in one fund."""

    fund: str
    reais: float


class Alert(_Row, frozen=True, tag="alert"):
    id: str
    date: dt.date
    rule: str
    subject: str
    """The instrument, fund, source or group that it is about."""
    state: Literal["open", "resolved"]
    severity: Severity
    observed: float | None
    """The figure that the rule compares with `limit`."""
    limit: float | None
    message: str
    version: int
    instruments: tuple[str, ...] = ()
    """The members of an alert that groups several by their cause."""
    touches: tuple[str, ...] = ()
    """The holdings that it puts in doubt, the largest 50 first."""
    at_stake: tuple[Stake, ...] = ()
    """Largest first. A fund is left out if its figure is unknown."""

    @property
    def rank(self) -> tuple[bool, float, str]:
        """Sorts by the reais at stake, after the critical alerts that have no such figure."""
        is_unmeasured = self.severity == "critical" and not self.at_stake
        return not is_unmeasured, -sum(each.reais for each in self.at_stake), self.id


class Valuation(_Row, frozen=True, tag="valuation"):
    fund: str
    date: dt.date
    value: float
    """In reais, of what is priced."""
    unpriced: int
    """How many holdings `value` leaves out."""
    version: int
    unpriced_instruments: tuple[str, ...] = ()
    quotas: float | None = None
    quota: float | None = None
    """The value of one quota. A fund with an unpriced holding has none."""
    pnl: float | None = None
    """The day's result of what the fund held at the last close, and of its priced trades."""
    pnl_unknown: tuple[str, ...] = ()
    """The instruments that `pnl` leaves out."""
    dv01: float = 0.0
    """The loss when the curves rise by 0.01 percentage point."""
    delta: float = 0.0
    """In reais: a rise of 1% in every underlying gains a hundredth of it."""
    stale: float = 0.0
    """The part of `value` that rests on stale prices."""
    provision: float = 0.0
    """What provisions have taken off `value`."""
    market_value: float | None = None
    """For a fund with lots held to maturity: `value` with those lots at market."""
    by_class: dict[str, float] = field(default_factory=dict)
    """`value` by asset class, as `by_level` is by fair-value level."""
    by_level: dict[str, float] = field(default_factory=dict)
    pnl_by: dict[str, float] = field(default_factory=dict)
    """At a close: `pnl` by carry, rates, spread, spot, volatility, fx and trading."""
    opening_quota: float | None = None
    """At a close, for the policy's `opening_funds`: the quota of the next business day."""
    spread_dv01: float = 0.0
    """The loss when the spreads of credit and of LFTs rise by 0.01 percentage point."""
    risk_unknown: tuple[str, ...] = ()
    """The priced instruments that `dv01`, `spread_dv01` or `delta` leaves out."""


class Holding(_Row, frozen=True, tag="holding"):
    """One position of a fund at the close. The values of a fund's holdings add up to its own."""

    fund: str
    instrument: str
    date: dt.date
    quantity: float
    value: float | None
    version: int
    lot: str | None = None
    asset_class: str | None = None
    issuer: str | None = None
    unit_value: float | None = None
    """A PU, a lot's amortised cost, a future's adjustment or a fund's quota."""
    source: str | None = None
    level: str | None = None
    """The fair-value level, or `cost` for a lot."""
    stale: bool = False
    arrears: float = 0.0
    provision: float = 0.0
    market_value: float | None = None
    """Of a lot."""
    pnl: float | None = None
    dv01: float | None = 0.0
    delta: float | None = 0.0
    """None where it is not known, as are the two DV01s. The fund's total leaves it out."""
    reason: str | None = None
    """Why it has no value."""
    due: float = 0.0
    """The part of `quantity` that is owed to the fund, and is in none of its positions yet."""
    spread_dv01: float | None = 0.0


class Payment(_Row, frozen=True, tag="payment"):
    """What a fund's holding paid since the last close."""

    fund: str
    instrument: str
    date: dt.date
    due: dt.date
    """The day on which it was paid."""
    kind: str
    per_unit: float | None
    amount: float | None
    """In reais, for the whole holding."""
    version: int
    reason: str | None = None
    """Why the amount is unknown."""


class Opening(_Row, frozen=True, tag="opening"):
    """The PU at which an opening-quota fund values an instrument on `date`."""

    instrument: str
    date: dt.date
    pu: float | None
    method: str
    version: int
    reason: str | None = None


class Change(_Row, frozen=True, tag="change"):
    """A closing price that differs between two revisions or two policies."""

    instrument: str
    date: dt.date
    before: float | None
    after: float | None
    source_before: str | None
    source_after: str | None
    version: int


class ShardReport(_Row, frozen=True, tag="shard"):
    """A worker has published every closing row of this shard."""

    date: dt.date
    revision: int
    shard: int
    shards: int
    digest: str
    version: int
    book_digest: str | None = None


class HolidayList(Struct, frozen=True, omit_defaults=True):
    """One year of a foreign market's calendar, as a close used it."""

    centre: str
    year: int
    weekend: tuple[int, ...] = ()
    """Monday is 0."""
    dates: tuple[dt.date, ...] = ()
    reason: str | None = None
    """Why there was no such list."""


class Close(_Row, frozen=True, tag="close"):
    date: dt.date
    revision: int
    marks: int
    """How many instruments have a price, as `unpriced` counts those that have none."""
    unpriced: int
    digest: str
    """A SHA-256 of the prices and the liquidity states."""
    time: dt.datetime
    """The cut-off, at which staleness was judged."""
    offsets: dict[str, int]
    """The cut: where each input partition ended, by `topic/partition`."""
    apreco: str
    """The release that made it."""
    policy: Policy
    version: int
    edition: int = FIRST_EDITION
    """Of the default methods, which stand for what `policy` leaves unset."""
    book_digest: str | None = None
    """It also covers quantities, holdings' values, fund values and quotas. 0.1.0 wrote none."""
    previous: str | None = None
    """The `chain_digest` of the close that the log published before this one."""
    chain_digest: str | None = None
    """It covers this close's digests and `previous`, and so every earlier close."""
    libraries: dict[str, str] = field(default_factory=dict)
    """The versions of those that can change a price."""
    holiday_lists: tuple[HolidayList, ...] = ()
    """A replay uses these, and not the installed ones."""


class Check(_Row, frozen=True, tag="check"):
    instrument: str
    date: dt.date
    field: str
    ours: float | None
    official: float
    result: Literal["match", "differs", "unchecked"]
    reason: str | None
    fund: str | None = None
    """Where `official` is the figure of this fund's administrator."""
    effect: float | None = None
    """In reais: what our figure, in place of the administrator's, adds to the fund."""
    effect_bp: float | None = None
    """The same, in basis points of the administrator's quota."""
    source: str | None = None
    """Of our price."""


class Sensitivity(_Row, frozen=True, tag="sensitivity"):
    """What a fund gains when one risk factor rises."""

    fund: str
    date: dt.date
    factor: str
    bump: Literal["1bp", "1%", "1pt"]
    change: float
    """In reais."""
    tenor: str | None = None
    """Of a curve or a spread, such as `6M` or `10Y`. The tenors add up to a parallel move."""


class UnknownRisk(_Row, frozen=True, tag="unknown_risk"):
    """A holding that a fund's sensitivities leave out. It may be inside a fund that it holds."""

    fund: str
    date: dt.date
    instrument: str
    reason: str
    factor: str | None = None
    """Where only its sensitivity to this one is unknown."""


class Scenario(_Row, frozen=True, tag="scenario"):
    """What a fund gains when it is repriced on a shocked market."""

    fund: str
    date: dt.date
    scenario: str
    unpriced: int
    """How many instruments `change` leaves out, since they could not be repriced."""
    change: float | None = None
    """In reais. Absent where some are unpriced and nothing else has moved."""
    unpriced_instruments: tuple[str, ...] = ()


class Difference(_Row, frozen=True, tag="difference"):
    """A published figure that a replay no longer gives. None is a figure that one side lacks."""

    of: Literal["price", "liquidity", "holding", "valuation"]
    date: dt.date
    field: str
    published: bool | int | float | str | None
    replayed: bool | int | float | str | None
    instrument: str | None = None
    fund: str | None = None


class Reject(_Row, frozen=True, tag="reject"):
    """A record that was not used. It stays in its topic, at this offset."""

    topic: str
    partition: int
    offset: int
    reason: str
    record: str
    """The start of the record, as text."""
    version: int


Priced = Mark | Unpriced
ClosingRow = Priced | Liquidity | Alert | Valuation | Holding | Payment | Opening | Change
RiskRow = Sensitivity | UnknownRisk | Scenario
Row = ClosingRow | ShardReport | Close | Reject

"""One stake of one fund, valued in cents."""

from datetime import date
from typing import NamedTuple

from apreco.schemas.rows import Holding
from apreco.streams.engine.funds.holdings import Stake, Standing
from apreco.streams.engine.funds.money import cents, reais
from apreco.streams.engine.funds.provisions import net_of
from apreco.streams.engine.funds.units import MATURED, Unit


class Line(NamedTuple):
    instrument: str
    stake: Stake
    standing: Standing
    unit: Unit
    is_held: bool
    """False for what was sold or paid off since the last close, which has only a result."""
    value: int | None
    gross: int | None
    """Before the provision."""
    at_market: int | None
    arrears: int
    pnl: int | None
    dv01: int
    delta: int

    @property
    def level(self) -> str | None:
        """A provision is a judgement, whatever the price under it."""
        return "3" if self.standing.provision and self.stake.quantity > 0 else self.unit.level

    @property
    def reason(self) -> str | None:
        if self.value is not None:
            return None
        if self.standing.arrears is None:
            return "a payment in arrears has no known amount"
        return self.unit.reason or "the holding is too large"

    def row(self, day: date) -> Holding:
        stake, unit = self.stake, self.unit
        return Holding(
            *(stake.fund, self.instrument, day, stake.quantity if self.is_held else 0.0),
            value=reais(self.value),
            version=0,
            lot=stake.lot_id,
            asset_class=self.standing.asset_class,
            issuer=self.standing.issuer,
            unit_value=unit.value,
            source=unit.source,
            level=self.level,
            stale=unit.stale,
            arrears=self.arrears / 100,
            provision=self.provision / 100,
            market_value=reais(self.at_market) if stake.lot else None,
            pnl=reais(self.pnl) if stake.closed else None,
            dv01=self.dv01 / 100,
            delta=None if unit.delta is None and self.is_held else self.delta / 100,
            reason=self.reason,
        )

    @property
    def provision(self) -> int:
        return 0 if self.gross is None or self.value is None else self.gross - self.value


def line_of(
    instrument: str, stake: Stake, standing: Standing, market: Unit, cost: Unit | None
) -> Line:
    """`cost` is given for a lot."""
    unit, quantity, provision = cost or market, stake.quantity, standing.provision
    is_held = quantity != 0 and not (market is MATURED and standing.arrears == 0)
    pnl = _pnl(stake, standing, market, unit) if stake.closed else 0
    if not is_held:
        return Line(instrument, stake, standing, unit, False, 0, 0, 0, 0, pnl, 0, 0)
    arrears = cents(standing.arrears, quantity) if standing.arrears != 0 else 0
    gross = _sum(cents(unit.value, quantity), arrears)
    value = at_market = net_of(provision, gross, quantity)
    if cost:
        at_market = net_of(provision, _sum(cents(market.value, quantity), arrears), quantity)
    at_risk = quantity * (1 - provision.percent / 100) if provision and quantity > 0 else quantity
    dv01 = cents(unit.dv01, at_risk) if unit.dv01 else 0
    delta = cents(unit.delta, at_risk) if unit.delta else 0
    return Line(
        *(instrument, stake, standing, unit, True, value, gross, at_market),
        *(arrears or 0, pnl, dv01 or 0, delta or 0),
    )


def _pnl(stake: Stake, standing: Standing, market: Unit, unit: Unit) -> int | None:
    """What the quantity of the last close is worth now and has paid, less its value then."""
    closed, opening = stake.closed, stake.opening
    assert closed is not None
    if standing.value_field == "adjustment":  # It is itself the day's result.
        return cents(market.value, opening)
    if closed.cents is None:
        return None
    if stake.lot_id is None or stake.quantity >= opening:
        worth = cents(unit.value, opening)
    else:  # What leaves a lot shows its unrealised result at once.
        kept = cents(unit.value, stake.quantity) if stake.quantity else 0
        worth = _sum(kept, cents(market.value, opening - stake.quantity))
    arrears = cents(standing.arrears, opening) if standing.arrears != 0 else 0
    due = cents(standing.paid, closed.quantity) if standing.paid != 0 else 0
    if market is MATURED and due == arrears == closed.arrears_cents == 0:
        return 0  # Its family names no payment: it settled at its last value.
    net = net_of(standing.provision, _sum(worth, arrears), opening)
    if net is None or due is None or arrears is None:
        return None
    received = due - (arrears - closed.arrears_cents)
    return net + received - closed.cents


def _sum(first: int | None, second: int | None) -> int | None:
    return None if first is None or second is None else first + second

"""An administrator's prices, net assets and quota against those of our close."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from msgspec.structs import replace

from apreco.pricers.conventions.rounding import decimal_of
from apreco.schemas.rows import Check, ClosingRow, Holding, Valuation
from apreco.streams.engine.inputs.positions import is_cash
from apreco.streams.feeds.administrators.portfolio import CENT, Item, Portfolio

_LAST_DIGIT = Decimal("1e-9")
"""Of a price: the sixth decimal of a PU of 1,000, past which administrators differ."""
_QUOTA_DIGIT = Decimal("1e-8")
_TOTALS = ("net_assets", "quota")
_RESULTS = ("differs", "unchecked", "match")


def compare(portfolios: Iterable[Portfolio], rows: Sequence[ClosingRow]) -> Iterator[Check]:
    """`rows` are the close of the portfolios' day."""
    holdings = {(x.fund, x.instrument, x.lot): x for x in rows if isinstance(x, Holding)}
    funds = {x.fund: x for x in rows if isinstance(x, Valuation)}
    for portfolio in portfolios:
        for booked in portfolio.booked:
            name, lot = booked.position.instrument, booked.position.lot
            by_price = defaultdict(list)
            for item in booked.items:
                if item.amount is not None and not is_cash(name):
                    by_price[item.price].append(item)
            held = holdings.get((portfolio.fund, name, lot.id if lot else None))
            yield from (_of_holding(portfolio, name, each, held) for each in by_price.values())
        yield from _of_totals(portfolio, funds.get(portfolio.fund))


def ranked(checks: Iterable[Check]) -> list[Check]:
    """The holdings that differ, by their effect on the quota; the others; and then the totals."""

    def rank(check: Check) -> tuple[object, ...]:
        if check.field in _TOTALS:
            return 1, check.date, check.fund
        size = abs(check.effect_bp or 0), abs(check.effect or 0)
        return 0, _RESULTS.index(check.result), -size[0], -size[1], check.fund, check.instrument

    return sorted(checks, key=rank)


def _of_holding(portfolio: Portfolio, name: str, items: list[Item], held: Holding | None) -> Check:
    """Of rows that have one price, or that all have only a value."""
    price, theirs = items[0].price, sum(filter(None, (x.amount for x in items)), Decimal())
    field, official = ("value", theirs) if price is None else ("pu", price)
    check = _unchecked(portfolio, name, field, official)
    if held is None or held.value is None or not held.quantity:
        return replace(check, reason=(held and held.reason) or "it has matured, or is not held")
    if held.provision or held.arrears or held.unit_value is None:
        unit = decimal_of(held.value) / decimal_of(held.quantity)
    else:
        unit = decimal_of(held.unit_value)
    ours = unit * sum(each.quantity for each in items)
    # The rows of a long and of a short may cancel, and their price must still agree.
    size = sum(abs(each.quantity) for each in items)
    distance = abs(ours - theirs if price is None else (unit - price) * size)
    is_match = distance < max(CENT * len(items), abs(unit * size) * _LAST_DIGIT)
    shown = round(ours, 2) if price is None else unit
    check = _compared(check, portfolio, shown, ours - theirs, is_match)
    return replace(check, source=held.source, reason="our price is stale" if held.stale else None)


def _of_totals(portfolio: Portfolio, fund: Valuation | None) -> Iterator[Check]:
    gross = sum(abs(x.amount or Decimal()) for x in portfolio.items if not is_cash(x.instrument))
    rounding, quotas = portfolio.rounding + gross * _LAST_DIGIT, portfolio.quotas
    for field, official in zip(_TOTALS, (portfolio.net_assets, portfolio.quota), strict=True):
        if official is None:
            continue
        check = _unchecked(portfolio, portfolio.fund, field, official)
        if fund is None or fund.unpriced:
            first, *others = fund.unpriced_instruments if fund else ("any holding",)
            more = f" and {len(others):,} more" if others else ""
            yield replace(check, reason=f"we have no value for {first}{more}")
        elif field == "net_assets":
            effect = (ours := decimal_of(fund.value)) - official
            yield _compared(check, portfolio, ours, effect, abs(effect) <= rounding)
        elif fund.quota is None or not quotas:
            yield replace(check, reason="the fund has no number of quotas")
        else:
            effect = ((ours := decimal_of(fund.quota)) - official) * quotas
            is_match = abs(effect) <= rounding + quotas * _QUOTA_DIGIT
            yield _compared(check, portfolio, ours, effect, is_match)


def _unchecked(portfolio: Portfolio, name: str, field: str, official: Decimal) -> Check:
    day, fund = portfolio.day, portfolio.fund
    return Check(name, day, field, None, float(official), "unchecked", None, fund=fund)


def _compared(
    check: Check, portfolio: Portfolio, ours: Decimal, effect: Decimal, is_match: bool
) -> Check:
    base = portfolio.net_assets or (portfolio.quota or Decimal()) * (portfolio.quotas or 0)
    return replace(
        check,
        ours=float(ours),
        result="match" if is_match else "differs",
        effect=round(float(effect), 2) + 0.0,
        effect_bp=round(float(effect / abs(base)) * 10_000, 4) + 0.0 if base else None,
    )

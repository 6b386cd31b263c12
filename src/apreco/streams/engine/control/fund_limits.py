"""The limits on a whole fund, and what its holdings need a person for."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from apreco.schemas.policy import Policy
from apreco.schemas.rows import Priced, Severity, Unpriced
from apreco.streams.engine.control.findings import Finding, percent_from
from apreco.streams.engine.funds.nesting import CYCLE
from apreco.streams.engine.funds.totals import Totals
from apreco.streams.engine.funds.values import Flagged


def on_fund(totals: Totals, prices: Mapping[str, Priced], policy: Policy) -> list[Finding]:
    flagged = [holding for _, holding in sorted(totals.flagged.items())]
    found = [*_limits(totals, policy), *_defaults(totals, flagged, policy)]
    for holding in flagged:
        found += _on_holding(holding, isinstance(prices.get(holding.instrument), Unpriced))
    return found


def _limits(totals: Totals, policy: Policy) -> Iterator[Finding]:
    fund, limits = totals.fund, policy.funds.limits_of(totals.fund)

    def over(
        rule: str, subject: str, figure: float, limit: float, text: str, *values: object
    ) -> Iterator[Finding]:
        if abs(figure) > limit * policy.alerts.resolve_below:
            breach = abs(figure) > limit
            yield Finding(rule, subject, None, "warning", figure, limit, text, values, breach)

    if limits.daily_move is not None and (move := _move(totals)):
        text = "{subject} has moved {observed:+.3f}% today, by its {0}; the limit is {limit:g}%."
        yield from over("fund_move", fund, move[0], limits.daily_move, text, move[1])
    if totals.value <= 0:
        return
    text = "{0} has {observed:.2f}% of its value in {1}; the limit is {limit:g}%."
    shares = [
        ("level_3_share", fund, totals.at_level("3"), limits.level_3_share, "level 3"),
        ("stale_share", fund, totals.stale, limits.stale_share, "stale prices"),
    ]
    if limits.issuer_share is not None:
        shares += (
            ("issuer_share", f"{fund}/{issuer}", amount, limits.issuer_share, issuer)
            for issuer, amount in totals.by_issuer.items()
        )
    for rule, subject, amount, limit, what in shares:
        if limit is not None:
            yield from over(rule, subject, _share(amount, totals.value), limit, text, fund, what)


def _move(totals: Totals) -> tuple[float, str] | None:
    """By the quota where there is one, since that also shows a position that was booked wrong."""
    closed, quota = totals.closed, totals.quota
    if closed and closed.quota and quota is not None:
        return percent_from(quota, closed.quota), "quota"
    if closed and closed.cents > 0:
        return _share(totals.pnl, closed.cents), "P&L"
    return None


def _defaults(totals: Totals, flagged: list[Flagged], policy: Policy) -> Iterator[Finding]:
    by_debtor: defaultdict[str, list[int | None]] = defaultdict(list)
    for holding in flagged:
        if holding.is_written_down:
            by_debtor[holding.issuer or holding.instrument].append(holding.gross)
    limit, before = policy.funds.material_default, totals.value + totals.provision
    for debtor, amounts in by_debtor.items():
        share = None
        text = "{0} holds {1}, in default or under a provision, and its share cannot be measured."
        if None not in amounts and before > 0:
            share = _share(sum(filter(None, amounts)), before)
            text = (
                "{0} has {observed:.2f}% of its value before provisions in {1}, in default or "
                "under a provision."
            )
        text += " Above {limit:g}%, publish a material fact and consider closing the fund."
        if share is None or share > limit * policy.alerts.resolve_below:
            yield Finding(
                *("material_default", f"{totals.fund}/{debtor}", None, "critical", share, limit),
                *(text, (totals.fund, debtor), share is None or share > limit),
            )


def _on_holding(holding: Flagged, is_announced: bool) -> Iterator[Finding]:
    subject = "/".join(filter(None, (holding.fund, holding.instrument, holding.lot_id)))

    def finding(rule: str, severity: Severity, observed: float | None, text: str) -> Finding:
        values = holding.fund, holding.instrument, holding.reason
        return Finding(rule, subject, None, severity, observed, None, text, values)

    if holding.reason and holding.reason.startswith(CYCLE):
        yield finding(
            "fund_cycle", "critical", None, "{0} cannot value {1}: {2}. Correct a position."
        )
    elif holding.reason and not is_announced:
        yield finding("unvalued_holding", "critical", None, "{0} cannot value {1}: {2}.")
    if holding.reclassified:
        text = (
            "{0} has moved {observed:g} of {1} from trading to held to maturity, which is not "
            "allowed. That quantity stays at market. Correct the positions."
        )
        yield finding("reclassification", "critical", holding.reclassified, text)
    if holding.is_suspect:
        text = (
            "The move of {1} looks like a corporate action, so it is left out of the P&L of {0}, "
            "whose quantity may be wrong. Send the action, or one that gives nothing to confirm it."
        )
        yield finding("possible_action", "critical", None, text)
    if holding.has_far_trade:
        text = (
            "{0} has a trade in {1} at a price far from the mark, so its result is unknown. Give "
            "the price as the instrument is quoted, or give its `rate`."
        )
        yield finding("trade_price", "critical", None, text)
    if holding.released:
        text = "{0} no longer holds {observed:g} of {1} to maturity. Keep the reasons on file."
        yield finding("lot_released", "warning", holding.released, text)


def _share(part: int, whole: int) -> float:
    return round(100 * part / whole, 8)

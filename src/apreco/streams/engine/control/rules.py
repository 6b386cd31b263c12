"""The limits on one instrument's mark and ticks (BNY 5.6.5)."""

from collections.abc import Iterator
from dataclasses import dataclass

from apreco.pricers.market import LastClose, Observation
from apreco.schemas.policy import AlertPolicy, Limits
from apreco.schemas.rows import Mark, Priced, Severity, Unpriced
from apreco.streams.engine.control.bands import Band
from apreco.streams.engine.control.findings import Finding, far_outside, percent_from
from apreco.streams.engine.control.quotes import Quotes, Spread


@dataclass(slots=True)
class Profile:
    """All that the rules need beside the mark. It stands while only shared inputs move."""

    in_scope: bool
    source: str | None
    """The rung that the rest was read for."""
    cause: str
    """What moves it along with others: a curve, an underlying, its kind."""
    feed: str
    """Its asset class, since a feed that fails takes a whole class with it."""
    limits: Limits
    last: LastClose | None
    quotes: Quotes | None
    may_be_worthless: bool
    apart_from_official: bool = False
    nets_legs: bool = False
    band: Band | None = None


def on_mark(mark: Mark, profile: Profile, policy: AlertPolicy) -> list[Finding]:
    """A curve tick runs this on every mark that it moves, so a sound mark costs a few tests."""
    found = []
    band, last, quotes = profile.band, profile.last, profile.quotes
    if band:
        if abs(band.move_pct(mark.pu)) > band.width_pct * policy.resolve_below:
            found.append(_outside_band(mark, band, profile, policy))
        if quotes and last and band.carried != last.pu:
            found += _repeated(mark, quotes, last, band, profile)
    if mark.pu <= 0 and not (profile.may_be_worthless or profile.nets_legs):
        text = "{subject} is marked at {observed:g} by {0}. Check that it is worthless."
        values = (mark.source,)
        found.append(
            Finding(
                "zero_price", mark.instrument, profile.feed, "critical", mark.pu, 0, text, values
            )
        )
    if mark.vol is not None and last and "vol" in last.figures:
        found += _vol_jump(mark, mark.vol, last.figures["vol"], profile, policy)
    if quotes:
        found += sorted(_official(mark, quotes, profile, policy), key=lambda each: each.rank)[:1]
    return found


def on_ticks(row: Priced, quotes: Quotes, profile: Profile, policy: AlertPolicy) -> list[Finding]:
    """These hold for every symbol: one that no fund holds may still be a pillar of a curve."""
    severity: Severity = "critical" if profile.in_scope else "warning"
    found = {}
    for field, tick, reference, reason in quotes.set_aside:
        rule = "absurd_tick" if tick.value else "zero_price"
        text = "{subject}: a {0} of {observed:.10g} from {1} is quarantined: {2}. Check the feed."
        values = field, _source(tick.rank[-1]), reason
        found[rule] = Finding(
            rule, row.instrument, profile.feed, severity, tick.value, reference or 0, text, values
        )
    gaps = (gap for each in quotes.spreads for gap in _disagreement(row, each, profile, policy))
    return [*found.values(), *sorted(gaps, key=lambda each: each.rank)[:1]]


def unpriced(row: Unpriced, profile: Profile) -> Finding:
    text = "{subject} has no price: {0}. Send what is missing, or an override."
    values = (row.reason,)
    return Finding("unpriced", row.instrument, profile.cause, "critical", None, None, text, values)


def grace_until(profile: Profile, opened_at: float) -> float:
    """A stale mark waits for the day's first quotes, unless its own has come and stopped."""
    limits, own = profile.limits, profile.quotes and profile.quotes.latest
    awaited_until = opened_at + 60 * (limits.late_open_minutes + limits.stale_after_minutes)
    return min(awaited_until, own.fresh_until) if own else awaited_until


def stale(mark: Mark, profile: Profile, now: float, opened_at: float) -> Finding:
    own = profile.quotes.latest if profile.quotes else None
    minutes: float | None = round(max(now - (own.stamp if own else opened_at), 0) / 60, 1)
    if own is None:
        text = "{subject} has no quote {observed:g} minutes into the day; its mark ({0}) is stale."
    elif own.fresh_until < now:
        text = "{subject} was last quoted {observed:g} minutes ago, and the limit is {limit:g}."
    else:
        minutes, text = None, "{subject} is quoted, but another input of its mark ({0}) is stale."
    text += " Check the feed, or get a price."
    limit, values = profile.limits.stale_after_minutes, (mark.source,)
    return Finding(
        "stale_quote", mark.instrument, profile.feed, "warning", minutes, limit, text, values
    )


def _outside_band(mark: Mark, band: Band, profile: Profile, policy: AlertPolicy) -> Finding:
    move = round(band.move_pct(mark.pu), 8)
    is_far = abs(move) > band.width_pct * policy.critical_from
    return Finding(
        "price_band",
        mark.instrument,
        far_outside(profile.cause) if is_far and mark.level == 1 else profile.cause,
        "critical" if is_far else "warning",
        move,
        band.width_pct,
        "{subject} at {0:.12g} ({1}) is {observed:+.3f}% from its carried close of {2:.12g}; "
        "the band is ±{limit:.3f}% ({3}). Confirm the move with a second source.",
        (mark.pu, mark.source, band.carried, band.origin),
        abs(move) > band.width_pct,
    )


def _repeated(
    mark: Mark, quotes: Quotes, last: LastClose, band: Band, profile: Profile
) -> Iterator[Finding]:
    """Only where carry moves the price: a share may well close where it closed before."""
    is_marked_so = mark.pu == last.pu and mark.level == 1
    if is_marked_so or (quotes.price and quotes.price.value == last.pu):
        text = (
            "{subject} is quoted at {observed:.12g}, exactly its close of {0}, though carry alone "
            "makes it {limit:.12g}. Check that the source is not sending an old price."
        )
        yield Finding(
            "repeated_price",
            mark.instrument,
            profile.feed,
            "warning",
            last.pu,
            band.carried,
            text,
            (last.date,),
        )


def _vol_jump(
    mark: Mark, vol: float, last_vol: float, profile: Profile, policy: AlertPolicy
) -> Iterator[Finding]:
    jump, limit = round(vol - last_vol, 8), profile.limits.vol_jump
    if abs(jump) > limit * policy.resolve_below:
        text = (
            "{subject}: volatility went from {0:.2f}% to {1:.2f}% ({2}), {observed:+.2f} points "
            "against a limit of {limit:g}. Check its trades and the underlying's price."
        )
        yield Finding(
            "vol_jump",
            mark.instrument,
            profile.cause,
            "warning",
            jump,
            limit,
            text,
            (last_vol, vol, mark.source),
            abs(jump) > limit,
        )


def _official(
    mark: Mark, quotes: Quotes, profile: Profile, policy: AlertPolicy
) -> Iterator[Finding]:
    # An override is a decision to differ from the official price, but it must be applied.
    may_differ = mark.override or profile.apart_from_official
    official = quotes.price if quotes.price and quotes.price.closing and not may_differ else None
    limits = profile.limits
    ours = mark.pu if mark.foreign_price is None else mark.foreign_price
    for name, theirs in (("official", official), ("applied", quotes.applied)):
        if theirs is None or round(abs(ours - theirs.value), 8) <= limits.min_difference:
            continue
        gap = _price_gap(ours, theirs.value, mark, profile)
        if abs(gap) > limits.official_tolerance * policy.resolve_below:
            yield Finding(
                "official_difference",
                mark.instrument,
                profile.cause,
                "critical" if name == "applied" else "warning",
                gap,
                limits.official_tolerance,
                "{subject}: our {0:.12g} ({1}) is {observed:+.4f}% from the {2} {3:.12g}; the "
                "tolerance is {limit:g}%. Compare the inputs with `apreco explain`.",
                (ours, mark.source, name, theirs.value),
                abs(gap) > limits.official_tolerance,
            )


def _disagreement(
    row: Priced, spread: Spread, profile: Profile, policy: AlertPolicy
) -> Iterator[Finding]:
    field, low, high = spread
    limit = profile.limits.source_tolerance
    if field == "price" and round(high.value - low.value, 8) <= profile.limits.min_difference:
        return
    if field == "rate":
        gap = _rate_gap(row, low, high, profile)
    elif field == "price":
        gap = _price_gap(high.value, low.value, row, profile)
    else:
        gap = percent_from(high.value, low.value)
    if gap > limit * policy.resolve_below:
        text = (
            "{subject}: {1} gives a {0} of {2:.10g} and {3} gives {4:.10g}, {observed:.3f}% apart "
            "in value; the tolerance is {limit:g}%. Find which is right."
        )
        values = field, _source(low.source), low.value, _source(high.source), high.value
        yield Finding(
            "source_disagreement",
            row.instrument,
            profile.feed,
            "warning",
            gap,
            limit,
            text,
            values,
            gap > limit,
        )


def _larger_leg(row: Priced, profile: Profile) -> float:
    """Zero unless the value is the net of two legs, and the mark shows them."""
    if profile.nets_legs and isinstance(row, Mark):
        return max(row.receive_leg or 0.0, row.pay_leg or 0.0)
    return 0.0


def _price_gap(price: float, other: float, row: Priced, profile: Profile) -> float:
    """In % of the other price or, where that is the net of two legs, of the larger leg."""
    fx_rate = row.fx_rate if isinstance(row, Mark) and row.fx_rate else 1.0
    base = _larger_leg(row, profile) / fx_rate or abs(other)
    return round(100 * (price - other) / base, 8) if base else 100.0


def _rate_gap(row: Priced, low: Observation, high: Observation, profile: Profile) -> float:
    """In % of the price. With no DV01 at hand, as for a duration of one year."""
    years = 1.0
    if isinstance(row, Mark) and row.dv01 and (base := _larger_leg(row, profile) or row.pu):
        years = 1e4 * row.dv01 / base
    return round(abs(years) * (high.value - low.value), 8)


def _source(name: str) -> str:
    return name or "an unnamed source"

"""The limits on one instrument's mark and ticks (BNY 5.6.5)."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from apreco.pricers.arrays import Bools
from apreco.pricers.market import Observation
from apreco.schemas.rows import Mark, Priced, Severity, Unpriced
from apreco.streams.engine.control import bands, peers, quotes
from apreco.streams.engine.control.compared import Compared
from apreco.streams.engine.control.findings import Finding, far_outside, percent_from, worst
from apreco.streams.engine.control.subject import Subject

_ROUNDING = 1e-8


class Rule(NamedTuple):
    """A curve tick moves thousands of marks, so only those that a rule `flags` are looked at."""

    flags: Callable[[Compared, float], Bools]
    """It is given the share of a limit above which an open alert stays open."""
    find: Callable[[Subject[Any], Compared, int], Iterable[Finding]]
    """Of one flagged instrument, with its place in the columns."""


def _is_outside_band(of: Compared, share: float) -> Bools:
    return np.abs(100 * (of.pu - of.carried) / of.base) > of.width_pct * share


def _outside_band(subject: Subject[Mark], of: Compared, place: int) -> Iterator[Finding]:
    mark, carried, cause = subject.row, of.carried.item(place), subject.cause
    last = subject.market.carry.closes[subject.name]
    width, origin = bands.width(last, subject.limits, subject.market)
    if subject.family.nets_legs:
        origin += "; in % of the larger leg"
    move = round(100 * (mark.pu - carried) / of.base.item(place), 8)
    is_far = abs(move) > width * subject.policy.critical_from
    # A band of 2σ leaves out one true move in twenty. A band of the instrument's own is a decision.
    excess = of.peer_excess.item(place)
    may_pass = (
        subject.policy.confirmed_moves == "quiet"
        and not (is_far or subject.name in subject.market.policy.limits.instruments)
        and of.peers.verdict(of.slots.item(place)).may_confirm_a_move
    )
    if may_pass and excess <= subject.policy.resolve_below:
        return
    yield Finding(
        "price_band",
        subject.name,
        far_outside(cause) if (is_far and mark.level == 1) or excess > 1 else cause,
        "critical" if is_far else "warning",
        move,
        width,
        "{subject} at {0:.12g} ({1}) is {observed:+.3f}% from its carried close of {2:.12g}; "
        "the band is ±{limit:.3f}% ({3}). Confirm the move with a second source.",
        (mark.pu, mark.source, carried, origin),
        abs(move) > width and not (may_pass and excess <= 1),
        mark.pu - carried,
        (mark.rate or 0.0) - last.figures.get("rate", mark.rate or 0.0),
    )


def _is_out_of_line(of: Compared, share: float) -> Bools:
    """What is outside its band has an alert already."""
    return (of.peer_excess > share) & ~_is_outside_band(of, 1.0)


def _out_of_line(subject: Subject[Mark], of: Compared, place: int) -> Iterator[Finding]:
    return out_of_line(subject, of.peers.verdict(of.slots.item(place)))


def out_of_line(subject: Subject[Mark], verdict: peers.Verdict) -> Iterator[Finding]:
    mark, (gap, limit, value, expected, against) = subject.row, verdict
    unit, error = "%", mark.pu * (1 - expected / value) if value else None
    if verdict.is_of_a_rate:
        unit, error = " points", mark.dv01 and 100 * gap * mark.dv01 / (mark.point_value or 1)
    is_fine_test = against in (peers.RANGE, peers.REPEAT)  # Their limits are next to nothing.
    is_far = not is_fine_test and abs(gap) > limit * subject.policy.critical_from
    yield Finding(
        *("out_of_line", subject.name, subject.cause, "critical" if is_far else "warning"),
        *(gap, round(limit, 6)),
        "{subject} at {0:.10g} is {observed:+.3f}{1} from {2:.6g}, going by {3}; the limit is "
        "{limit:.3f}{1}. Check the quote and its unit.",
        (value, unit, expected, peers.AGAINST[int(against)]),
        abs(gap) > limit,
        error,
        gap if verdict.is_of_a_rate else None,
    )


def _is_repeated(of: Compared, share: float) -> Bools:
    """Only where carry moves the price: a share may well close where it closed before."""
    is_same: Bools = (of.pu == of.last_pu) | (of.quoted == of.last_pu)
    return is_same & (np.abs(of.carried - of.last_pu) > 0)


def _repeated(subject: Subject[Mark], of: Compared, place: int) -> Iterator[Finding]:
    name, market = subject.name, subject.market
    last, carried = market.carry.closes[name], of.carried.item(place)
    if of.quoted[place] == last.pu or (subject.row.level == 1 and name in market.tape.symbols):
        text = (
            "{subject} is quoted at {observed:.12g}, exactly its close of {0}, though carry alone "
            "makes it {limit:.12g}. Check that the source is not sending an old price."
        )
        head, error = ("repeated_price", name, subject.feed), carried - last.pu
        yield Finding(*head, "warning", last.pu, carried, text, (last.date,), error=error)


def _worthless(subject: Subject[Mark], *_: object) -> Iterator[Finding]:
    text = "{subject} is marked at {observed:g} by {0}. Check that it is worthless."
    pu, values = subject.row.pu, (subject.row.source,)
    yield Finding("zero_price", subject.name, subject.feed, "critical", pu, 0, text, values)


def _has_vol_jumped(of: Compared, share: float) -> Bools:
    return np.abs(of.vol - of.last_vol) + _ROUNDING > of.vol_jump * share


def _vol_jump(subject: Subject[Mark], of: Compared, place: int) -> Iterator[Finding]:
    vol, last_vol = of.vol.item(place), of.last_vol.item(place)
    jump, limit = round(vol - last_vol, 8), subject.limits.vol_jump
    if abs(jump) > limit * subject.policy.resolve_below:
        text = (
            "{subject}: volatility went from {0:.2f}% to {1:.2f}% ({2}), {observed:+.2f} points "
            "against a limit of {limit:g}. Check its trades and the underlying's price."
        )
        name, values, breach = subject.name, (last_vol, vol, subject.row.source), abs(jump) > limit
        head, error = (
            ("vol_jump", name, subject.cause),
            subject.row.vega and subject.row.vega * jump,
        )
        yield Finding(*head, "warning", jump, limit, text, values, breach, error)


def _differs(of: Compared, share: float) -> Bools:
    ours = of.as_quoted
    return np.fmax(np.abs(ours - of.official), np.abs(ours - of.applied)) > of.tolerated


def _difference(subject: Subject[Mark], of: Compared, place: int) -> list[Finding]:
    mark, limits, ours, found = subject.row, subject.limits, of.as_quoted.item(place), []
    others = {"official": of.official.item(place), "applied": of.applied.item(place)}
    # An override is a decision to differ from the official price, but it must be applied.
    if mark.override or mark.source in subject.family.apart_from_official:
        del others["official"]
    text = (
        "{subject}: our {0:.12g} ({1}) is {observed:+.4f}% from the {2} {3:.12g}; the "
        "tolerance is {limit:g}%. Compare the inputs with `apreco explain`."
    )
    for kind, theirs in others.items():
        gap, limit = _price_gap(ours, theirs, subject), limits.official_tolerance
        is_large = round(abs(ours - theirs), 8) > limits.min_difference
        if is_large and abs(gap) > limit * subject.policy.resolve_below:
            severity: Severity = "critical" if kind == "applied" else "warning"
            head = "official_difference", subject.name, subject.cause, severity
            values = ours, mark.source, kind, theirs
            error = (ours - theirs) * (mark.pu / ours if mark.foreign_price else 1)
            found.append(Finding(*head, gap, limit, text, values, abs(gap) > limit, error))
    return worst(found)


def _unpriced(subject: Subject[Unpriced], *_: object) -> Iterator[Finding]:
    text = "{subject} has no price: {0}. Send what is missing, or an override."
    values = (subject.row.reason,)
    yield Finding("unpriced", subject.name, subject.cause, "critical", None, None, text, values)


IN_SCOPE = (
    Rule(_is_outside_band, _outside_band),
    Rule(_is_out_of_line, _out_of_line),
    Rule(_is_repeated, _repeated),
    Rule(lambda of, _: of.is_worthless, _worthless),
    Rule(_has_vol_jumped, _vol_jump),
    Rule(_differs, _difference),
    Rule(lambda of, _: of.is_unpriced, _unpriced),
)


def on_ticks(subject: Subject[Priced]) -> list[Finding]:
    """These hold beyond the scope: a symbol that no fund holds may be an input of a model."""
    severity: Severity = "critical" if subject.in_scope else "warning"
    name, feed, found = subject.name, subject.feed, {}
    for field, tick, reference, reason in quotes.set_aside(name, subject.market):
        rule = "absurd_tick" if tick.value else "zero_price"
        text = "{subject}: a {0} of {observed:.10g} from {1} is quarantined: {2}. Check the feed."
        values = field, _source(tick.rank[-1]), reason
        found[rule] = Finding(rule, name, feed, severity, tick.value, reference or 0, text, values)
    spreads = quotes.spreads(name, subject.market)
    return [*found.values(), *worst(x for each in spreads for x in _disagreement(subject, each))]


def _disagreement(subject: Subject[Priced], spread: quotes.Spread) -> Iterator[Finding]:
    field, low, high = spread
    limit = subject.limits.source_tolerance
    if field == "price" and round(high.value - low.value, 8) <= subject.limits.min_difference:
        return
    if field == "rate":
        gap = _rate_gap(low, high, subject)
    elif field == "price":
        gap = _price_gap(high.value, low.value, subject)
    else:
        gap = percent_from(high.value, low.value)
    if gap > limit * subject.policy.resolve_below:
        text = (
            "{subject}: {1} gives a {0} of {2:.10g} and {3} gives {4:.10g}, {observed:.3f}% apart "
            "in value; the tolerance is {limit:g}%. Find which is right."
        )
        head = "source_disagreement", subject.name, subject.feed
        values = field, _source(low.source), low.value, _source(high.source), high.value
        error = None
        if field != "vol" and isinstance(subject.row, Mark):
            error = gap / 100 * (_larger_leg(subject) or subject.row.pu)
        yield Finding(*head, "warning", gap, limit, text, values, gap > limit, error)


def _larger_leg(subject: Subject[Priced]) -> float:
    """Zero unless the value is the net of two legs, and the mark shows them."""
    if subject.family.nets_legs and isinstance(row := subject.row, Mark):
        return max(row.receive_leg or 0.0, row.pay_leg or 0.0)
    return 0.0


def _price_gap(price: float, other: float, subject: Subject[Priced]) -> float:
    """In % of the other price or, where that is the net of two legs, of the larger leg."""
    fx_rate = row.fx_rate if isinstance(row := subject.row, Mark) and row.fx_rate else 1.0
    base = _larger_leg(subject) / fx_rate or abs(other)
    return round(100 * (price - other) / base, 8) if base else 100.0


def _rate_gap(low: Observation, high: Observation, subject: Subject[Priced]) -> float:
    """In % of the price. With no DV01 at hand, as for a duration of one year."""
    row, years = subject.row, 1.0
    if isinstance(row, Mark) and row.dv01 and (base := _larger_leg(subject) or row.pu):
        years = 1e4 * row.dv01 / base
    return round(abs(years) * (high.value - low.value), 8)


def _source(name: str) -> str:
    return name or "an unnamed source"

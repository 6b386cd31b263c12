"""Terms, overrides, provisions, corporate actions, fixings and policy entries with no effect."""

from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches

from apreco.pricers import registry
from apreco.schemas.events import (
    Approval,
    CorporateAction,
    Fixing,
    Fund,
    Instrument,
    Origin,
    Override,
    PolicyChange,
    Provision,
)
from apreco.schemas.series import is_of_an_instrument
from apreco.streams.engine.inputs import decisions
from apreco.streams.feeds import books
from apreco.streams.feeds.errors import place, quoted
from apreco.streams.feeds.usage.outcome import Finding, Outcome

_SERIES = ("CDI", "SELIC", "IPCA", "IGPM", "IGPDI", "INPC", "TR", "TBF", "TJLP", "TLP")
_SERIES_FAMILIES = ("PTAX_", "VNA_", "USD_", "IDI", "PRT", "ITC", "IPCA_", "IGPM_", "IGPDI_")

_ByFile = defaultdict[str, dict[str, Origin]]


def unused(outcome: Outcome) -> Iterator[Finding]:
    for check in (_terms, _overrides, _provisions, _actions, _fixings, _funds, _policy):
        yield from check(outcome)


def _is_used(name: str, outcome: Outcome) -> bool:
    return name in outcome.held or name in outcome.quoted or name in outcome.named_in_terms


def _is_known(name: str, outcome: Outcome) -> bool:
    return _is_used(name, outcome) or name in outcome.terms


def _terms(outcome: Outcome) -> Iterator[Finding]:
    ended: _ByFile = defaultdict(dict)
    idle: _ByFile = defaultdict(dict)
    has_rivals = len({each[1][0] for each in outcome.entries_of(Instrument)}) > 1
    for event, origin in outcome.own(Instrument):
        if event.source == "B3":
            continue
        last, where = outcome.terms[event.id] if has_rivals else (event, origin)
        if where[0] != origin[0] and last.terms != event.terms:
            cause = f"those at {place(where)} differ, and have a later date"
            yield Finding(origin, f"the terms of {event.id} are not used: {cause}")
        elif event.id in outcome.held:
            continue
        elif event.id not in outcome.prices:
            ended[origin[0]].setdefault(event.id, origin)
        elif origin[0] in outcome.files.typed and outcome.held and not _is_used(event.id, outcome):
            idle[origin[0]].setdefault(event.id, origin)
    for found, cause in ((ended, "matured or expired"), (idle, "neither held nor quoted")):
        for origins in found.values():
            text = f"the terms of {books.listing(origins)} play no part: {cause}"
            yield Finding(min(origins.values()), text, len(origins))


def _overrides(outcome: Outcome) -> Iterator[Finding]:
    given = sorted(outcome.own(Override), key=lambda each: each[0].time)
    approvals = [event for event, _ in outcome.own(Approval)]
    found = decisions.rulings(
        given, outcome.policy, lambda name: (x for x in approvals if x.decision == name)
    )
    waiting = [each.event for each in found if each.state != "counts"]  # An alert tells of these.
    given = [each for each in given if each[0] not in waiting]
    latest = {event.instrument: (event, origin) for event, origin in given}
    for event, origin in given:
        last, (file, line) = latest[name := event.instrument]
        if event != last and event.expiry >= outcome.day:
            yield Finding(origin, f"the override of {name} is replaced by that at {file}:{line}")
        elif event == last and event.expiry < outcome.day:
            yield Finding(origin, f"the override of {name} expired on {event.expiry}")
        elif event == last and name not in outcome.prices:
            yield Finding(origin, f"the override of {name} is not used: it has matured or expired")
        elif event == last and not _is_known(name, outcome):
            cause = f"the override names {quoted(name)}, which is neither held, quoted nor defined"
            yield Finding(origin, f"{cause}; check the id", 0)


def _provisions(outcome: Outcome) -> Iterator[Finding]:
    given = sorted(outcome.own(Provision), key=lambda each: each[0].time)
    if not given:
        return
    assets = [row for row in outcome.holdings if row.quantity > 0]
    held = {row.instrument for row in assets}
    issuers = {row.issuer for row in assets if row.asset_class == "fixed_income"}
    for event, origin in {(x.instrument, x.issuer): (x, at) for x, at in given}.values():
        is_met = event.instrument in held if event.instrument else event.issuer in issuers
        if not is_met and (event.percent or event.unpaid_since):
            what = event.instrument or f"debt of the issuer {quoted(event.issuer or '')}"
            yield Finding(origin, f"the provision is not used: no fund holds {what}")


def _actions(outcome: Outcome) -> Iterator[Finding]:
    idle: _ByFile = defaultdict(dict)
    for event, origin in outcome.own(CorporateAction):
        if not _is_known(event.symbol, outcome):
            idle[origin[0]].setdefault(event.symbol, origin)
    for origins in idle.values():
        cause = f"the corporate actions on {books.listing(origins)} play no part"
        yield Finding(min(origins.values()), f"{cause}: neither held nor quoted", len(origins))


def _fixings(outcome: Outcome) -> Iterator[Finding]:
    first: dict[str, Origin] = {}
    for event, origin in outcome.own(Fixing):
        first.setdefault(event.series, origin)
    for series, origin in first.items():
        if series in _SERIES or series.startswith(_SERIES_FAMILIES) or is_of_an_instrument(series):
            continue
        if not _is_known(series, outcome):
            near = get_close_matches(series, (*_SERIES, "PTAX_USD", "VNA_NTNB", "VNA_LFT"), n=1)
            mend = f"did you mean {near[0]}?" if near else "check its name"
            yield Finding(origin, f"no product or terms name the series {quoted(series)}; {mend}")


def _funds(outcome: Outcome) -> Iterator[Finding]:
    holders = {row.fund for row in outcome.holdings}
    for event, origin in outcome.own(Fund):
        if event.id not in holders and not event.complete:
            yield Finding(origin, f"the fund {quoted(event.id)} has no position; check its id")


def _policy(outcome: Outcome) -> Iterator[Finding]:
    policy = outcome.policy
    origins = [origin for event, origin in outcome.own(PolicyChange) if event.policy == policy]
    if not origins:
        return
    for event, origin in outcome.own(PolicyChange):
        if event.policy != policy and origin[0] != origins[-1][0]:
            cause = f"that of {place(origins[-1])} replaces all of it"
            yield Finding(origin, f"this policy is not used on {outcome.day}: {cause}")
    issuers = policy.credit.issuers
    unmatched = {
        "limits.instruments": policy.limits.instruments.keys() - outcome.prices.keys(),
        "funds.own_limits": policy.funds.own_limits.keys() - outcome.funds,
        "prices.opening_funds": set(policy.prices.opening_funds) - outcome.funds,
        "credit.issuers": issuers.keys() - outcome.named_in_terms if issuers else set(),
        "prices.theoretical_futures": {
            name
            for name in policy.prices.theoretical_futures
            if not (registry.terms_of(name) or any(x.startswith(name) for x in outcome.prices))
        },
    }
    for setting, names in unmatched.items():
        if names:
            cause = f"{setting} names {books.listing(names)}, which this close does not have"
            yield Finding(origins[-1], cause, 0)

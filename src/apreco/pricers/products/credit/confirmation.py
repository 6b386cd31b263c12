"""Whether a register's terms give what is published for the paper.

A close keeps the finding. New terms lose a confirmation, and a contradiction stands until a
published PU overturns it. A PU that is published with no rate contradicts the terms.
"""

import zlib
from contextlib import suppress
from datetime import date
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.market import HAS_NO_TERMS, Market, Missing, Need
from apreco.pricers.products.credit.evidence import level_of, published, publishers_quote
from apreco.pricers.products.credit.model import projected, projected_on_fixing, quoted_in
from apreco.pricers.products.credit.par import ParOn
from apreco.pricers.products.credit.schedule import steps_of
from apreco.schemas.terms import RegisteredCredit
from apreco.schemas.terms.credit import MONTHLY

_CONFIRMED_WITHIN_BP = 1.0


class Verdict(IntEnum):
    """Closes store the numbers."""

    CONTRADICTED = -1
    UNCHECKED = 0
    PLAUSIBLE = 1
    """No published figure is far from ours, but no PU is within a basis point."""
    CONFIRMED = 2


class TermsCheck(NamedTuple):
    verdict: Verdict
    day: date
    detail: str = ""


class _Tolerance(NamedTuple):
    """Beyond it, a published figure contradicts the terms."""

    pu_bp: float = 5
    par_bp: float = 5
    premium_share: float = 0
    """Of the PU's distance from par. It adds to both of the above."""
    duration_share_a_year: float = 0
    """For each year of duration. It adds to `_DURATION_SHARE`."""


_WITH_NO_CURVE = {
    "rate": _Tolerance(premium_share=0.05, duration_share_a_year=0.01),
    "percent": _Tolerance(premium_share=0.25, duration_share_a_year=0.01),
}
"""A percent's premium grows with the level of rates, and a spread's only with the duration."""
_PU_BP_ON_A_RESTATED_VNA = 50
"""Between anniversaries, SND's nominal value may rest on another inflation than ANBIMA's."""
_DURATION_DAYS, _DURATION_SHARE = 1.0, 0.005


class Confirmation(Need[TermsCheck], frozen=True):
    """By today's published figures, or else as the last close left it."""

    instrument: str
    terms: RegisteredCredit

    def build(self, market: Market) -> TermsCheck:
        before = self._remembered(market)
        with suppress(Missing), np.errstate(all="ignore"):
            today = self._compared(market)
            # Only a PU shows the principal, so only a PU changes what one has shown.
            has_pu = published(self.instrument, "price", market) is not None
            if has_pu or today.verdict == Verdict.CONTRADICTED or not before.verdict:
                return today
        return before

    def describe(self, value: TermsCheck) -> str:
        when = f" on {value.day}" * bool(value.verdict)
        return f"the register's terms are {value.verdict.name.lower()}{when}{value.detail}"

    def _compared(self, market: Market) -> TermsCheck:
        terms, name = self.terms, self.instrument
        field = quoted_in(terms)
        if (quote := published(name, field, market)) is None:
            field, quote = "rate", published(name, "rate", market)
        if quote is None:
            price = publishers_quote(name, "price", market)
            if price and price.closing and price.source == "ANBIMA":
                detail = ": ANBIMA gives a PU and no rate, as it does for paper in distress"
                return TermsCheck(Verdict.CONTRADICTED, market.date, detail)
            raise Missing
        given, value = level_of(terms, field, quote)[0]
        par, tolerance = market.get(ParOn(terms, market.date)), _Tolerance()
        try:
            flows = projected(terms, given, market)
        except Missing:
            flows, tolerance = projected_on_fixing(terms, given, market), _WITH_NO_CURVE[given]
        if par.is_restated and terms.indexer in MONTHLY:
            tolerance = tolerance._replace(pu_bp=_PU_BP_ON_A_RESTATED_VNA)
        present = flows.present(given, np.array([value]))
        pu = float(present.sum())
        days = float((present * flows.days).sum()) / pu if pu > 0 else 0.0
        premium_bp = tolerance.premium_share * abs(pu / par.pu - 1) * 1e4
        share = _DURATION_SHARE + tolerance.duration_share_a_year * days / DAYS_PER_YEAR
        of_par = 100 * pu / par.pu
        figures = (
            ("PU", "price", pu, (tolerance.pu_bp + premium_bp) * 1e-4 * pu),
            ("% of par", "percent_of_par", of_par, (tolerance.par_bp + premium_bp) / 100),
            ("duration", "duration_days", days, _DURATION_DAYS + share * days),
        )
        found = TermsCheck(Verdict.UNCHECKED, market.date)
        for label, field, ours, within in figures:
            if (theirs := published(name, field, market)) is None:
                continue
            if not abs(ours - theirs) <= within:
                detail = f": they give a {label} of {ours:.7g}, and {theirs:.7g} is published"
                return TermsCheck(Verdict.CONTRADICTED, market.date, detail)
            is_exact = field == "price" and abs(ours / theirs - 1) * 1e4 <= _CONFIRMED_WITHIN_BP
            verdict = Verdict.CONFIRMED if is_exact else Verdict.PLAUSIBLE
            found = found._replace(verdict=max(verdict, found.verdict))
        if not found.verdict:
            raise Missing
        return found

    def _remembered(self, market: Market) -> TermsCheck:
        """New terms lose a confirmation. A contradiction stands until they are checked."""
        kept = market.remembered(self.instrument)
        if "terms_verdict" in kept:
            verdict, day = Verdict(int(kept["terms_verdict"])), int(kept["terms_day"])
            found = TermsCheck(verdict, date.fromordinal(day))
            if verdict == Verdict.CONTRADICTED or self._are_as_checked(market):
                return found
        return TermsCheck(Verdict.UNCHECKED, market.date)

    def _are_as_checked(self, market: Market) -> bool:
        """Each day's register has a new nominal value, which must follow from the last."""
        kept, terms = market.remembered(self.instrument), self.terms
        if kept["terms_digest"] != _digest(terms, date.fromordinal(int(kept["terms_closed"]))):
            return False
        with suppress(Missing):
            expected = kept.get("terms_vna", 0.0)
            for step in steps_of(terms):
                if kept["terms_closed"] < step.date.toordinal() <= market.date.toordinal():
                    expected *= 0 if step.capitalised else 1 - float(step.amortised)
            drift = 0.01 if terms.indexer in MONTHLY else 1e-5
            vna = market.get(ParOn(terms, market.date)).vna
            return not expected or abs(vna / expected - 1) < drift
        return True

    def to_remember(self, market: Market) -> dict[str, float]:
        verdict, day, _ = market.get(self)
        if not verdict:
            return {}
        kept = {"terms_verdict": float(verdict), "terms_day": day.toordinal()}
        kept |= {"terms_closed": market.date.toordinal()}
        kept |= {"terms_digest": _digest(self.terms, market.date)}
        with suppress(Missing):
            kept["terms_vna"] = market.get(ParOn(self.terms, market.date)).vna
        return kept


def _digest(terms: RegisteredCredit, after: date) -> int:
    ahead = [
        (x.date, x.rate, x.percent, x.ends_period, float(x.capitalised), round(x.amortised, 6))
        for x in steps_of(terms)
        if x.date > after
    ]
    return zlib.crc32(" ".join(str(each) for step in ahead for each in step).encode())


def usable(instrument: str, terms: RegisteredCredit, market: Market) -> str | None:
    """The note for a price that rests on the terms. Raises `Missing` if none may."""
    verdict, day, detail = market.get(Confirmation(instrument, terms))
    if verdict == Verdict.CONTRADICTED:
        raise Missing(f"the register's terms of {instrument} are contradicted on {day}{detail}")
    if verdict == Verdict.UNCHECKED:
        if terms.is_conjecture:
            raise Missing(f"the register lacks the schedule of {instrument}, or its formula")
        if (last := market.last_close(instrument)) and last.figures.get(HAS_NO_TERMS):
            raise Missing(f"the register's terms of {instrument} await a published rate and PU")
    return None if verdict == Verdict.CONFIRMED else "no published PU confirms the register's terms"

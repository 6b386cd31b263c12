"""PU par: what the issuer owes on a day, and what it has paid, with B3's roundings.

A daily CDI or Selic rate is rounded at 8 decimals, and a month's index factor is cut at 8. Their
products are cut at 16 and end at 8, and a fixed rate's factor is rounded at 9. An index's count
restarts at each amortisation or capitalisation.
"""

from datetime import date, timedelta
from decimal import Decimal, localcontext
from typing import NamedTuple

from apreco.pricers.conventions.day_counts import years_between
from apreco.pricers.conventions.rounding import EXACT, cut_decimal, decimal_of, round_decimal
from apreco.pricers.family import Due
from apreco.pricers.market import Market, Missing, Need
from apreco.pricers.market.indexes.accrual import Accrual
from apreco.pricers.market.indexes.monthly import MonthlyFactor, usual_anniversary
from apreco.pricers.market.indexes.overnight import OvernightFactor
from apreco.pricers.products.credit.schedule import Step, running_step, steps_of
from apreco.schemas.terms import Credit, RegisteredCredit
from apreco.schemas.terms.credit import MONTHLY, OVERNIGHT

_LARGEST_PU = 10**15
_LAST_DIGIT = Decimal("0.000001")
_PROJECTION_NOISE = Decimal("0.005")
"""Between anniversaries, SND corrects some papers by the last change, not by a projection."""


class Par(NamedTuple):
    pu: float
    vna: float
    """The principal that is left, with its monetary correction."""
    overnight: float
    """What CDI or Selic has accrued in the running period, as a factor."""
    estimated: str | None
    is_restated: bool = False
    """Whether a register's nominal value has replaced the principal that the schedule gave."""


class ParOn(Need[Par], frozen=True):
    """After the payments of `day`, which is today or earlier."""

    terms: Credit
    day: date

    def build(self, market: Market) -> Par:
        if self.day < self.terms.start:
            raise Missing(f"it accrues only from {self.terms.start}")
        with localcontext(EXACT):
            debt = _Debt(self.terms, market)
            for step in steps_of(self.terms):
                if step.date > self.day:
                    break
                debt.settle(step)
            debt.restate(before=self.day + timedelta(1))
            vna = debt.corrected(self.day)
            overnight, factor = debt.interest_factors(running_step(self.terms, self.day), self.day)
            pu = vna + debt.cut(vna * (factor - 1))
        if not 0 <= pu < _LARGEST_PU:
            raise Missing(f"a PU par of {pu:.6g} is impossible")
        return Par(float(pu), float(vna), float(overnight), debt.estimated, debt.is_restated)

    def describe(self, value: Par) -> str:
        return f"PU par {value.pu:.8f}, on a principal of {value.vna:.8f}"

    def __str__(self) -> str:
        return f"the PU par of {self.day}"


def payments(terms: Credit, since: date, market: Market) -> list[Due]:
    """What one unit received after `since`, up to and including today."""
    dues = []
    for step in steps_of(terms):
        pays = step.amortised or (step.ends_period and step.capitalised < 1)
        if pays and since < step.date <= market.date:
            day = market.calendar.following(step.date)
            principal = "redemption" if step.date == terms.maturity else "amortisation"
            try:
                amounts = zip(("coupon", principal), paid_at(terms, step, market), strict=True)
                dues += [Due(day, kind, amount) for kind, amount in amounts if amount]
            except Missing as missing:
                kind = principal if step.amortised else "coupon"
                dues.append(Due(day, kind, None, str(missing)))
    return dues


def paid_at(terms: Credit, due: Step, market: Market) -> tuple[float, float]:
    """The interest and the principal that one unit receives at a step that has come."""
    with localcontext(EXACT):
        debt = _Debt(terms, market)
        for step in steps_of(terms):
            if step.date >= due.date:
                break
            debt.settle(step)
        debt.restate(before=due.date)
        vna = debt.corrected(due.date)
        factor = debt.interest_factors(due, due.date)[1]
        repaid = debt.settle(due)
        # Principal that is repaid between interest dates takes its own interest with it.
        earning = vna * (1 - due.capitalised) if due.ends_period else repaid
        return float(debt.cut(earning * (factor - 1))), float(repaid)


class _Debt:
    """One unit's principal, walked through the schedule. It reads only the fixings it needs."""

    def __init__(self, terms: Credit, market: Market) -> None:
        self._terms, self._market = terms, market
        self._principal = decimal_of(terms.face)
        self._corrected_to = self._accrues_from = terms.start
        self._is_plain = terms.indexer not in MONTHLY
        """Whether the principal is still the face less what was repaid."""
        self._nominal = terms.nominal if isinstance(terms, RegisteredCredit) else None
        self.estimated: str | None = None
        self.is_restated = False

    def cut(self, value: Decimal) -> Decimal:
        return cut_decimal(value, self._terms.decimals)

    def corrected(self, day: date) -> Decimal:
        terms = self._terms
        if terms.indexer not in MONTHLY:
            return self._principal
        usual_day = usual_anniversary(terms.indexer, terms.start)
        need = MonthlyFactor(
            *(terms.indexer, self._corrected_to, day, terms.anniversary or usual_day),
            *(terms.lag, terms.pro_rata, terms.unpublished),
        )
        return self.cut(self._principal * self._accrued(need))

    def interest_factors(self, step: Step, day: date) -> tuple[Decimal, Decimal]:
        """The overnight index's part, and the whole, in the period that leads to `step`."""
        terms, start = self._terms, self._accrues_from
        overnight = Decimal(1)
        if terms.indexer in OVERNIGHT:
            overnight = self._accrued(OvernightFactor(terms.indexer, start, day, step.percent))
        return overnight, round_decimal(overnight * self._fixed_factor(step, day), 9)

    def _fixed_factor(self, step: Step, day: date) -> Decimal:
        terms, start, calendar = self._terms, self._accrues_from, self._market.calendar
        base, exponent = 1 + step.rate / 100, years_between(start, day, terms.day_count, calendar)
        if terms.interest_factor == "by_period" and exponent:
            ends = (x.date for x in steps_of(terms) if x.ends_period)
            end = next((each for each in ends if each >= step.date), day)
            period = years_between(start, end, terms.day_count, calendar)
            base = float(round_decimal(decimal_of(base ** _cut_exponent(period)), 9))
            exponent = _cut_exponent(exponent / period)
        return round_decimal(decimal_of(base**exponent), 9)

    def restate(self, before: date) -> None:
        """Take the register's nominal value once its day is past, unless it is as good as ours."""
        if (nominal := self._nominal) is None or not self._terms.start <= nominal.date < before:
            return
        self._nominal, stated = None, decimal_of(nominal.value)
        noise = stated * _PROJECTION_NOISE if self._terms.indexer in MONTHLY else _LAST_DIGIT
        if abs(self.corrected(nominal.date) - stated) > noise:
            self._principal, self._corrected_to = stated, nominal.date
            self._is_plain, self.is_restated = False, True

    def settle(self, step: Step) -> Decimal:
        """Take a step, and return the principal that it repays."""
        self.restate(before=step.date)
        if step.capitalised or step.amortised:
            self._principal, self._corrected_to = self.corrected(step.date), step.date
        if step.capitalised:
            factor = self.interest_factors(step, step.date)[1]
            self._principal += self.cut(self._principal * (factor - 1) * step.capitalised)
            self._is_plain = False
        if step.ends_period:
            self._accrues_from = step.date
        if step.of_face and self._is_plain:
            repaid = self.cut(decimal_of(self._terms.face) * step.of_face)
        else:
            repaid = self.cut(self._principal * step.amortised)
        self._principal -= repaid
        return repaid

    def _accrued(self, need: Need[Accrual]) -> Decimal:
        accrual = self._market.get(need)
        self.estimated = self.estimated or accrual.estimated
        return accrual.factor


def _cut_exponent(value: float) -> float:
    return float(cut_decimal(decimal_of(round(value, 13)), 9))

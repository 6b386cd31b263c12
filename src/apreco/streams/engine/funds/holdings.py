"""The table of holdings: all that is known of each before its price."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar, cast, get_args

import numpy as np
from numpy.typing import NDArray

from apreco.pricers import registry
from apreco.pricers.arrays import Bools, Ints, grown, spans, starts_of
from apreco.pricers.market import Listed, Missing
from apreco.schemas.events import CorporateAction, Fund, Instrument, Lot, Position, Provision
from apreco.schemas.policy import AssetClass
from apreco.schemas.rows import Payment
from apreco.schemas.terms import Quota, SubscriptionRight, Terms
from apreco.schemas.terms.offshore import ForeignCash, Offshore
from apreco.streams.engine.funds import late_actions, provisions, trades
from apreco.streams.engine.funds.balances import Balance, balances
from apreco.streams.engine.funds.exposures import Exposures, coupon_years, exposures_of
from apreco.streams.engine.funds.lots import AmortisedCost
from apreco.streams.engine.funds.payments import MARK, Payer
from apreco.streams.engine.funds.receivables import CASH_DUE, Receivables
from apreco.streams.engine.funds.unannounced import MOVE, MoveVerdict, SplitDetector
from apreco.streams.engine.inputs import positions
from apreco.streams.engine.pricing.carry import ClosedHolding, Withheld
from apreco.streams.engine.pricing.day_market import DayMarket
from apreco.streams.engine.pricing.dependencies import PRICING_FAULTS, Key
from apreco.streams.engine.pricing.marks import COLUMNS, Marks

T = TypeVar("T")
Records = NDArray[np.void]

ASSET_CLASSES = sorted(("", "cash", "fund", "receivable", *get_args(AssetClass)))
"""The first is for no terms, and `fund` for any fund's quotas."""
CLASS_NUMBERS = {name: number for number, name in enumerate(ASSET_CLASSES)}
SUMMED = ("value", "stale", "pnl", "dv01", "delta", "spread_dv01", "provision")
"""The amounts that a fund adds up."""

_FIELDS = {
    "instrument": "i4",  # This, the fund, the lot and the issuer are numbered by `Holdings`.
    "slot": "i4",  # Or -1.
    "fund": "i4",
    "lot": "i4",
    "issuer": "i4",
    "asset_class": "i1",
    "value_field": "i1",  # A column of the marks.
    "has_matured": "?",
    "provision": "f8",  # In percent, or NaN for none.
    "arrears": "f8",  # On one unit. NaN is unknown.
    "is_book_fund": "?",
    "is_spot": "?",  # Its delta is its value.
    "verdict": "i1",  # Of its share's move.
    "is_in_points": "?",
    "size": "f8",  # Of what is quoted abroad, or NaN.
    "has_curve": "?",  # This and the next three are those of `Exposures`.
    "has_spread": "?",
    "is_in_currency": "?",
    "has_underlying": "?",
    "coupon_years": "f8",
    "quantity": "f8",
    "opening": "f8",
    "reclassified": "f8",
    "closed_quantity": "f8",
    "closed_cents": "i8",
    "closed_arrears": "i8",
    "was_held": "?",
    "had_value": "?",
    "changed_on": "i4",  # This and the next are as in `ClosedHolding`.
    "before": "f8",
    "closed_provision": "i8",
    "due": "f8",
    "earned": "i8",
    "is_earned_known": "?",
    "has_traded": "?",
    "traded": "f8",  # This and the rest are those of `trades.summed`.
    "cost": "f8",
    "lowest": "f8",
    "highest": "f8",
}
_NO_TRADE = False, 0.0, 0.0, math.nan, math.nan
_BOOKED = {"level": "i1", "is_flagged": "?", "booked": f"{len(SUMMED)}i8"}
"""What the fund's totals now have of the holding."""
_STATED, _RECORD = (np.dtype([*x.items()], align=True) for x in (_FIELDS, _FIELDS | _BOOKED))


def _at_close(closed: ClosedHolding, was_held: bool = True) -> tuple[Any, ...]:
    """The fields from `closed_quantity` to `closed_provision`."""
    value = closed.cents or 0, closed.arrears_cents, was_held, closed.cents is not None
    return closed.quantity, *value, closed.changed_on, closed.before, closed.provision_cents


_NEVER_HELD = _at_close(ClosedHolding("", None, 0.0, None, 0, 0.0), was_held=False)
_OWN_KEYS = frozenset({"listed", MOVE, Instrument, Position, Fund, Provision, CorporateAction})
_WITH_A_RATE = ("fixed_income", "future", "swap")
_NO_RATE = Exposures(False, False, False, False)


class _Shared(NamedTuple):
    """The fields that an instrument's holdings have in common."""

    issuer: int = 0
    asset_class: int = 0
    value_field: int = COLUMNS["pu"]
    has_matured: bool = False
    provision: float = math.nan
    arrears: float = 0.0
    is_book_fund: bool = False
    is_spot: bool = False
    verdict: int = MoveVerdict.EXEMPT
    is_in_points: bool = False
    size: float = math.nan
    has_curve: bool = False
    has_spread: bool = False
    is_in_currency: bool = False
    has_underlying: bool = False
    coupon_years: float = 0.0


class Numbering(dict[T, int], Generic[T]):
    """Gives each new key the next number."""

    def __init__(self, *first: T) -> None:
        super().__init__((key, number) for number, key in enumerate(first))
        self.by_number = list(first)

    def __missing__(self, key: T) -> int:
        number = self[key] = len(self)
        self.by_number.append(key)
        return number

    def keys_of(self, numbers: NDArray[Any]) -> list[T]:
        return list(map(self.by_number.__getitem__, numbers.tolist()))


class Holdings:
    """An instrument's holdings are neighbours in `table`."""

    def __init__(self, market: DayMarket, marks: Marks) -> None:
        self._market, self._marks = market, marks
        self.rounding = market.policy.funds.rounding
        self._declared = market.reference.subjects(Fund)
        self.table: Records = np.empty(0, _RECORD)
        self.instruments, self.funds = Numbering[str](), Numbering[str]()
        self.lots = Numbering[tuple[str | None, Lot | None]]((None, None))
        self.issuers = Numbering[str | None](None)
        self.holders: dict[str, set[str]] = {}
        """Of each fund of the book."""
        self.receivables, self._splits = Receivables(market), SplitDetector(market, marks)
        self.payments: dict[str, list[Payment]] = {}
        self.withheld: dict[str, list[Withheld]] = {}
        """Both by instrument. These were withheld at earlier closes."""
        self._delivered: set[str] = set()
        """The symbols whose marks were read in loading."""
        self._starts = self._counts = np.empty(0, np.int64)
        """Of the rows, by instrument."""
        self._end = 0
        self._of_slot: Ints = np.empty(0, np.int64)
        self._readers: defaultdict[Key, dict[str, None]] = defaultdict(dict)

    def restated_by(self, changed: Iterable[Key]) -> Iterable[str]:
        """The instruments that these inputs and needs call for loading again."""
        for key in changed:
            yield from self._readers.pop(key, ())
            kind, subject = key if type(key) is tuple else (None, None)
            if kind is Position or (kind in _OWN_KEYS and subject in self.instruments):
                yield str(subject)

    def restated_by_marks(self, slots: set[int]) -> Iterable[str]:
        """The few whose loading rested on these marks."""
        keys: list[Key] = [(MARK, x) for x in self._delivered if self._marks.slots.get(x) in slots]
        if self._market.carry.date:
            keys += ((MOVE, x) for x in self._splits.changed(np.fromiter(slots, np.int64)))
        return self.restated_by(keys)

    def rows_of(self, instruments: Iterable[str], slots: Collection[int] = ()) -> Ints:
        numbers = {x for x in map(self.instruments.get, instruments) if x is not None}
        self._of_slot = grown(self._of_slot, len(self._marks.slots), -1)
        numbers.update(self._of_slot[list(slots)].tolist())
        numbers.discard(-1)
        found = np.array(list(numbers), np.int64)
        return spans(self._starts[found], self._counts[found])

    def in_order(self) -> Ints:
        """Every row, by instrument."""
        names = self.instruments.by_number
        order = np.array(sorted(range(len(names)), key=names.__getitem__), np.int64)
        return spans(self._starts[order], self._counts[order])

    def load(self, instruments: Sequence[str]) -> Ints:
        """Replace their rows with new ones, of which nothing is booked."""
        stated: list[tuple[Any, ...]] = []
        counts, graph = [], self._market.graph
        self._splits.verdicts.clear()
        with graph.recording() as reads:
            for instrument in instruments:
                stated += (records := self._records(instrument))
                counts.append(len(records))
                for key in set(reads) if reads else ():
                    if type(key) is not tuple or key[0] not in _OWN_KEYS or key[1] != instrument:
                        self._readers[key][instrument] = None
                        if type(key) is tuple and key[0] == MARK:
                            self._delivered.add(str(key[1]))
                reads.clear()
        numbers = [self.instruments[each] for each in instruments]
        self._starts = grown(self._starts, len(self.instruments), 0)
        self._counts = grown(self._counts, len(self.instruments), 0)
        self._counts[numbers] = 0
        self._make_room(len(stated))
        start, self._end = self._end, self._end + len(stated)
        new = self.table[start : self._end]
        new[:], new[list(_FIELDS)] = 0, np.array(stated, _STATED)
        self._counts[numbers], self._starts[numbers] = counts, start + starts_of(np.array(counts))
        self._of_slot = grown(self._of_slot, len(self._marks.slots), -1)
        has_slot = new["slot"] >= 0
        self._of_slot[new["slot"][has_slot]] = new["instrument"][has_slot]
        return np.arange(start, self._end)

    def _make_room(self, rows: int) -> None:
        if self._end + rows > len(self.table):
            kept = spans(self._starts, self._counts)  # Replaced rows are dropped here.
            table = np.empty(2 * (len(kept) + rows), _RECORD)
            self.table.take(kept, out=table[: len(kept)], mode="clip")
            self.table, self._starts, self._end = table, starts_of(self._counts), len(kept)

    def _records(self, instrument: str) -> list[tuple[Any, ...]]:
        """In the order of `_FIELDS`."""
        payer = None
        try:
            held, shared, payer = self._resolve(instrument)
        except (Missing, *PRICING_FAULTS):  # Its terms are at fault. Its holders are still named.
            stated = self._market.holdings(instrument).items()
            held, shared = [Balance(fund, x.quantity) for fund, x in stated], _Shared()
        self.receivables.replace(instrument, payer.owed if payer else ())
        if payer and payer.rows:
            self.payments[instrument] = payer.rows
        else:
            self.payments.pop(instrument, None)
        number, slot = self.instruments[instrument], self._marks.slots.get(instrument, -1)
        records = []
        for each in held:
            lot = each.lot_id and (each.lot_id, each.lot)
            if each.lot:
                self._market.graph.note(AmortisedCost(instrument, each.lot))
            traded = _NO_TRADE
            if each.trades:
                traded = True, *trades.summed(each.trades, _has_steady_price(payer))
            names = number, slot, self.funds[each.fund], self.lots[lot] if lot else 0
            quantities = each.quantity, each.opening, each.reclassified
            at_close = _at_close(each.closed) if each.closed else _NEVER_HELD
            since = each.due, each.earned or 0, each.earned is not None
            records.append((*names, *shared, *quantities, *at_close, *since, *traded))
        return records

    def _resolve(self, instrument: str) -> tuple[Collection[Balance], _Shared, Payer | None]:
        market, dues = self._market, self.receivables
        in_book = market.listing.book.get(instrument)
        listed = in_book if isinstance(in_book, Listed) else market.listing.terms(instrument)
        provision = provisions.provision_on(instrument, listed, market)
        percent = provision.percent if provision else math.nan
        is_cash = positions.is_cash(instrument)
        is_fund = instrument in self._declared and bool(market.in_force(Fund, instrument))
        if is_cash or is_fund or listed is None:
            name = "cash" if is_cash else "fund" if is_fund else ""
            held = balances(instrument, () if name else market.actions(instrument), market, dues)
            if name == "fund":
                self.holders[instrument] = {each.fund for each in held if each.quantity}
            elif f"{instrument}:".startswith(f"{CASH_DUE}:"):
                name = "receivable"
            elif is_cash:
                dues.note_balance(instrument, _moves_of(held))
            number = CLASS_NUMBERS[name]
            return held, _Shared(0, number, provision=percent, is_book_fund=name == "fund"), None
        family, terms = registry.family_of(listed.terms), listed.terms
        symbol = family.underlying(terms) or instrument
        actions = market.actions(symbol)
        held = balances(instrument, actions, market, dues)
        if type(terms) in (ForeignCash, SubscriptionRight):
            dues.note_balance(instrument, _moves_of(held), family.underlying(terms))
        has_matured = listed is not in_book and market.listing.last_day_of(listed) < market.date
        arrears = provisions.arrears(listed, provision, market) if provision else 0.0
        payer = Payer(listed, held, actions, market, self._marks)
        if withheld := late_actions.catch_up(payer, symbol):
            self.withheld[instrument] = withheld
        else:
            self.withheld.pop(instrument, None)
        payer.pay_all(provision, arrears, has_matured)
        quota, is_share = terms if type(terms) is Quota else None, family.asset_class == "equity"
        may_split = market.carry.date and (is_share or symbol != instrument)
        verdict = self._splits.verdict(symbol) if may_split else MoveVerdict.EXEMPT
        if payer.may_have_paid:
            verdict = MoveVerdict.MAY_HAVE_PAID
        shared = _Shared(
            self.issuers[family.issuer(listed)],
            CLASS_NUMBERS["fund" if quota else family.asset_class],
            *(COLUMNS[family.value_field], has_matured, percent, arrears, False),
            quota.is_exchange_traded if quota else is_share,
            MoveVerdict.EXPLAINED
            if payer.has_released and verdict != MoveVerdict.SUSPECT
            else verdict,
            family.asset_class == "future",
            _size_abroad(terms),
            *(exposures_of(listed, market) if family.asset_class in _WITH_A_RATE else _NO_RATE),
            coupon_years(listed, market),
        )
        return held, shared, payer


def paid_off(rows: Records, has_mark: Bools) -> Bools:
    """What has matured is worth only its arrears, unless it has none and is still marked."""
    found: Bools = rows["has_matured"] & (~has_mark | (rows["arrears"] != 0))
    return found


def _size_abroad(terms: Terms) -> float:
    """A currency itself is traded in reais."""
    is_abroad = isinstance(terms, Offshore) and not isinstance(terms, ForeignCash)
    return cast(Offshore, terms).size if is_abroad else math.nan


def _moves_of(held: Iterable[Balance]) -> dict[str, tuple[float, float]]:
    return {each.fund: (each.quantity, each.quantity - each.opening) for each in held}


def _has_steady_price(payer: Payer | None) -> bool:
    """A premium, or the net of two legs, can move by any factor in a day."""
    if payer is None:
        return True
    family = payer.family
    return not (family.asset_class == "option" or family.nets_legs or family.may_be_worthless)

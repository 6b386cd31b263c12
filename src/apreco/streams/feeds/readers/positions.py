"""A book as a table: `fund,instrument,quantity`, and optionally `date` and the columns of a lot."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace as changed
from datetime import datetime
from functools import cache, lru_cache
from itertools import accumulate

from msgspec.structs import replace

from apreco.pricers import registry
from apreco.schemas.base import at
from apreco.schemas.events import Lot, Position
from apreco.streams.engine.inputs.positions import is_cash
from apreco.streams.feeds.books import WHOLE_BOOK, listing
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.names import CASH, Names
from apreco.streams.feeds.reader import Particulars, Reader, Sink
from apreco.streams.feeds.readers import credit_terms, option_terms
from apreco.streams.feeds.row import Row
from apreco.streams.feeds.sheets.reading import Papers, kind_of
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Table
from apreco.streams.feeds.typed import credit_words, holdings, plausible, sides, titles
from apreco.streams.feeds.typed.columns import FOREIGN_CURRENCIES, SCALING, Doubts
from apreco.streams.feeds.values import folded

_PURCHASE = ("purchase_rate", "purchase_percent", "purchase_price")
_PARTICULARS = (*holdings.COLUMNS, "multiplier", "price")
_CREDIT = {"indexer", "face", "start", "maturity"}
_OPTION = {"underlying", "strike", "maturity", "style"}
_PUT = re.compile(r"[A-Z]{4}[M-X]\d{2,4}\w*", re.IGNORECASE)
_SHARE = re.compile(r"[A-Z][A-Z0-9]{3}(?:[3-8]|11|3[1-9])F?")
_OTHER_MARKET = re.compile(r"(?:mercado)?(?:a?termo|forward|futur|opc|option|call$|put$|swap)")
_TRADES = ("compra", "venda", "buy", "sell", "c", "v")
_ROUND_LOTS = ("10", "100", "1000", "1.000", "1,000", "10000")


def _is_plausible(row: Row, column: str, value: float) -> bool:
    name = row.get("instrument")
    if column == "quantity":
        return plausible.is_quantity(name, value)
    if column in ("price", "purchase_price", "strike"):
        return plausible.is_quote(name, "price", value)
    if column in ("multiplier", "quote_factor"):
        return True
    return credit_terms.is_plausible(row, column, value)


LAYOUT = Layout(
    required={
        "fund": ("fundo", "carteira"),
        "instrument": ("ativo", "instrumento", "papel"),
        "quantity": ("quantidade", "qty", "qtd", "qtde"),
    },
    optional={
        "date": ("data", "data da posição", "data de referência", "data referência"),
        "maturity": holdings.MATURITY,
        "complete": ("completa", "completo"),
        "held_to_maturity": ("até o vencimento", "mantido até o vencimento"),
        "lot": (),
        "purchase_date": ("data da compra", "data de compra", "data de aquisição"),
        "purchase_rate": ("taxa da compra", "taxa de compra", "taxa de aquisição"),
        "purchase_percent": ("percentual da compra", "percentual de compra"),
        "purchase_price": ("pu da compra", "pu de compra", "pu de aquisição"),
    },
    numeric=("quantity", *_PURCHASE, "price", "multiplier", "quote_factor"),
    other_labels={
        "fund": ("nome do fundo", "portfolio", "fund name"),
        "instrument": (
            *("ticker", "symbol", "código", "código do ativo", "título", "asset", "opção", "id"),
        ),
        "quantity": ("quant", "qtde total", "quantidade total"),
        "date": (
            *("data posição", "data pos", "dt posição", "data base"),
            *("position date", "reference date"),
        ),
        "side": (
            *("c/v", "compra/venda", "comprado/vendido", "long/short", "l/s", "buy/sell", "b/s"),
            *("doador/tomador", "lado", "sentido", "ponta", "direção", "direction", "sinal"),
        ),
        "held_to_maturity": ("htm", "mantido até vencimento", "levado ao vencimento"),
        "lot": ("lote",),
        "multiplier": holdings.MULTIPLIER,
        "price": (
            *("preço de mercado", "pu de mercado", "pu mercado", "market price", "preço atual"),
            *("pu atual", "cotação", "preço de fechamento", "fechamento", "último preço"),
            *("preço", "pu", "preço unitário"),
        ),
        **holdings.COLUMNS,
        **holdings.PURCHASE,
    },
    vague_labels=(
        *("tipo", "type", "posicao", "position", "operacao", "natureza", "tipodeoperacao"),
        *("tipodeposicao", "dt", "classe", "cota", "tipodecota", "categoria", "category"),
        *("classificacao", "marcacao"),
    ),
    doubts=Doubts(
        rf"{SCALING}|lado\b|side\b|sentido|sinal|d c$|c d$|vendid|short|tomad|doad|alug|emprest"
        r"|(?:quantidade|quantity|qtde?|qty) \w|bloquead|provis|pdd|haircut",
        {
            "side": sides.SIDES,
            "currency": FOREIGN_CURRENCIES | {"brl"},
            "held_to_maturity": holdings.CATEGORIES,
            "series": ("senior", "mezanino", "subordinada", "subordinadajunior", "junior"),
        },
    ),
    is_plausible=_is_plausible,
)
_REPORT = Layout(dict.fromkeys(("date", "revision", "fund", "market_value", "pnl"), ()))

_Stated = tuple[int, Position, bool | None]
"""A line, its position, and whether the row says that its book is complete."""


@cache
def _layout_with(has_credit: bool, has_options: bool, has_events: bool) -> Layout:
    """A book's own labels outrank those of the terms beside it."""
    others, numeric, doubts = dict(LAYOUT.other_labels), LAYOUT.numeric, LAYOUT.doubts
    if has_credit:
        others = {**credit_terms.COLUMNS, **others}
        numeric += credit_terms.NUMERIC
        label = f"{doubts.label}|{credit_terms.DOUBTS.label}"
        doubts = Doubts(label, {**doubts.cells, **credit_terms.DOUBTS.cells})
    if has_options:
        others = {**option_terms.COLUMNS, "kind": ("tipo", "type"), **others}
        numeric += ("strike",)
        doubts = Doubts(f"{doubts.label}|{option_terms.EXOTIC}", doubts.cells)
    if has_events:
        others |= {"event_date": ("data do evento",), "event": ("evento",), "value": ("valor",)}
        numeric += ("value",)
    return changed(LAYOUT, other_labels=others, numeric=numeric, doubts=doubts)


def _table(source: Source, sink: Sink) -> tuple[Table, bool, bool]:
    """The table, and whether it has all that credit's terms, and an option's, need."""
    header, widest = LAYOUT.find_header(source), _layout_with(True, True, True)
    named = set(map(widest.column_of, header.labels if header else ()))
    named |= {"indexer"} if "remuneration" in named else set()
    has_credit, has_options = named >= _CREDIT, named >= _OPTION
    for needed in (_CREDIT, _OPTION):
        if header and len(lacking := needed - named) == 1:
            sink.remark(
                header.line, f"the terms here are not read: they lack a {min(lacking)} column"
            )
    layout = _layout_with(has_credit, has_options, has_credit and "event" in named)
    return Table(source, layout), has_credit, has_options


def _read(source: Source, sink: Sink) -> None:
    if kind_of(source) == "position_change":
        mend = "give each trade an id in a column Boleta, and a date; if it is a book, rename it"
        raise BadInput("this is named like a sheet of trades, and has a book's columns", mend)
    rows: list[_Stated] = []
    days: defaultdict[str, defaultdict[datetime | None, list[_Stated]]]
    days = defaultdict(lambda: defaultdict(list))
    table, has_credit, has_options = _table(source, sink)
    papers = Papers("credit", table.columns, sink, credit_terms.Terms)
    options = Papers("equity_option", table.columns, sink, option_terms.InBook)
    particulars: dict[int, Particulars] = {}
    has_particulars = not table.columns.keys().isdisjoint(_PARTICULARS)
    has_side, has_lots = "side" in table.columns, "lot" in table.columns
    has_kind = "kind" in table.columns and not has_side
    is_type = folded(table.inferred.get("side", "")) == "tipo"
    purchase = [name for name in _PURCHASE if name in table.columns]
    sideless, not_lots = dict[str, int](), dict[str, int]()
    markets = [x for x, words in table.words.items() if any(map(_OTHER_MARKET.match, words))]
    stated = None if "date" in table.columns else titles.stated_day(table.title)
    usual_time, trades = at(stated) if stated else None, set[int]()
    if stated:
        sink.remark(1, f"the book is taken as of {stated}, from its title")
    for row in table.rows(sink):
        with sink.line(row.line):
            instrument, lot = holdings.instrument_in(row), _lot(row)
            is_money = _is_money(instrument)
            quantity = row.number("quantity", "R$" if is_money else "")
            if titles.TOTAL.fullmatch(instrument) and _adds_up(quantity, row.get("fund"), rows):
                sink.remark(row.line, titles.TOTAL_LEFT_OUT)
                continue
            if has_side and row.get("side") and not (is_money and row.get("side") == "-"):
                if is_type and folded(row.get("side")) == "venda" and _PUT.fullmatch(instrument):
                    raise option_terms.right_or_side(row.get("side"))
                quantity = sides.signed(quantity, row.get("side"), instrument)
                if "date" in table.columns and row.get("side").lower() in _TRADES:
                    trades.add(row.line)
            elif has_side and quantity > 0 and not is_money:
                sideless.setdefault(instrument, row.line)
            if has_kind and not row.has("strike") and folded(row.get("kind")) in sides.SIDES:
                raise BadInput(f"type {quoted(row.get('kind'))} looks like a side", "head it side")
            for index in markets:
                _check_market(instrument, row.cell(index))
            if has_lots and lot is None and row.get("lot") in _ROUND_LOTS:
                mend = "head it multiplier if the quantity is in lots, or give --ignore-column"
                raise BadInput(f"lot {quoted(row.get('lot'))} could be a name or a size", mend)
            if has_particulars:
                instrument = holdings.with_subclass(instrument, row)
                particulars[row.line] = _particulars(row, is_money)
            if has_options and row.has("strike"):
                options.take(instrument.upper(), row)
            elif has_credit and _gives_terms(row, instrument):
                papers.take(instrument, row)
            elif purchase and lot is None and any(map(row.has, purchase)):
                not_lots.setdefault(instrument, row.line)
            position = Position(
                fund=row.text("fund"),
                instrument=instrument,
                quantity=quantity,
                time=at(row.date("date")) if row.get("date") else usual_time,
                source=WHOLE_BOOK,
                lot=lot,
            )
            is_complete = row.answer("complete") if row.get("complete") else None
            rows.append((row.line, position, is_complete))
            days[position.fund][position.time].append(rows[-1])
    short = None if has_side else titles.naming_shorts(source.name, table.title)
    if short and not any((position.quantity or 0) < 0 for _, position, _ in rows):
        cause = f"{quoted(short)} names short positions, and no quantity is negative"
        raise BadInput(cause, "add a side column, or write the shorts with a minus sign")
    for by_time in days.values():
        if len(by_time) > 1:
            _check_repeats([each for day in by_time.values() for each in day], trades, sink)
    sink.remark_on(sideless, "no side is given for {}, taken as long")
    sink.remark_on(not_lots, "the purchase of {} is not used: it needs held_to_maturity, or terms")
    whole = {(fund, time) for fund, by_time in days.items() for time in _whole_on(by_time, sink)}
    for line, position, _ in rows:
        with sink.line(line):
            is_whole = (position.fund, position.time) in whole
            sink.add(position if is_whole else replace(position, source=""), particulars.get(line))


@lru_cache(maxsize=2**17)
def _is_money(name: str) -> bool:
    return is_cash(name.upper()) or folded(name) in CASH


def _adds_up(total: float, fund: str, rows: list[_Stated]) -> bool:
    """Whether it is the sum of the fund's last rows. If not, "Total" is an instrument's name."""
    above = (x.quantity or 0 for _, x, _ in reversed(rows) if x.fund == fund)
    return any(abs(each - total) < 0.005 for each in accumulate(above))


def _check_market(instrument: str, market: str) -> None:
    name = instrument.upper()
    is_share = _SHARE.fullmatch(name) and not registry.terms_of(name)
    if is_share and _OTHER_MARKET.match(folded(market)):
        cause = f"the row says {quoted(market)}, and {name} would be valued as a share"
        mend = "hold the deal under its own ticker or terms, or give --ignore-column"
        raise BadInput(cause, mend)


def _check_repeats(rows: list[_Stated], trades: set[int], sink: Sink) -> None:
    """A fund's rows of one instrument on several dates may be positions, or trades to add up."""
    first: dict[str, tuple[int, Position]] = {}
    repeated: dict[str, int] = {}
    mend = "give one row with the whole quantity; if each is a position, add a column complete"
    for line, position, complete in rows:
        if complete is None and position.quantity and not position.lot:
            other, earlier = first.setdefault(position.instrument, (line, position))
            if earlier.time != position.time and line in trades:
                cause = f"this row and line {other} look like trades in {position.instrument}"
                sink.refuse(BadInput(f"{cause}, and a book holds positions", mend, line))
            elif earlier.time != position.time:
                repeated.setdefault(position.instrument, line)
    sink.remark_on(repeated, f"a later row of {{}} replaces the earlier; if they add up, {mend}")


def _particulars(row: Row, is_money: bool) -> Particulars:
    found, multiplier = holdings.particulars_in(row), holdings.positive_in(row, "multiplier")
    price = None
    if row.has("price"):
        with suppress(BadInput):  # It is only a last resort, and must not stop the book.
            price = holdings.per_unit(row.number("price"), found.quote_factor)
    if is_money:
        if multiplier != 1 or found.quote_factor not in (None, 1):
            raise BadInput("cash has no multiplier or quote factor", "write the amount in reais")
        if price not in (None, 0, 1):
            mend = "write the amount in reais as the quantity, with a price of 1 or none"
            raise BadInput(f"cash cannot have a price of {quoted(row.get('price'))}", mend)
        return Particulars(currency=found.currency)
    return found._replace(
        multiplier=None if multiplier == 1 else multiplier,
        price=price if price and price > 0 else None,
    )


def _gives_terms(row: Row, name: str) -> bool:
    """Federal bonds and futures are known by their names."""
    if not any(map(row.has, ("face", "start", "event"))):
        return False
    try:
        return not registry.terms_of(Names().find(name).id) and not _is_money(name)
    except BadInput:
        return False


def _whole_on(days: dict[datetime | None, list[_Stated]], sink: Sink) -> list[datetime | None]:
    """When a fund's rows are all that it holds. Several dates may be each row's own purchase."""
    whole, held, has_remarked = [], set[str](), False
    for time, rows in sorted(days.items(), key=lambda day: day[0].timestamp() if day[0] else 0):
        line, first, _ = rows[0]
        said = {answer for _, _, answer in rows} - {None}
        if len(said) > 1:
            cause = f"the rows of {quoted(first.fund)} on one date differ in complete"
            sink.refuse(BadInput(cause, "write the same on all", line))
        elif said == {True} or (not said and len(days) == 1):
            whole.append(time)
            held = set()
        held -= {position.instrument for _, position, _ in rows}
        if held and not said and not has_remarked:
            has_remarked = True
            kept = f"{quoted(first.fund)} still holds {listing(held)} from an earlier date"
            sink.remark(line, f"{kept}; give a quantity of 0, or add a column complete = yes")
        held |= {position.instrument for _, position, _ in rows if position.quantity}
    return whole


def _indexer_of(name: str) -> str:
    """As far as a bond's name shows it."""
    starts = {"ltn": "PRE", "ntnf": "PRE", "ntnb": "IPCA", "ntnc": "IGPM"}
    return next((index for start, index in starts.items() if folded(name).startswith(start)), "")


def _lot(row: Row) -> Lot | None:
    """A purchase's terms alone make no lot: books list them for what is traded too."""
    if not holdings.is_lot(row):
        return None
    bought = row.date("purchase_date")
    percent = row.percentage("purchase_percent") if row.has("purchase_percent") else None
    price, rate = row.number("purchase_price") if row.has("purchase_price") else None, None
    if row.has("purchase_rate"):
        field, rate = credit_words.purchase_in(row, _indexer_of(row.get("instrument")))
        if field == "percent" and percent is None:
            rate, percent = None, rate
    if (rate is not None and percent is not None) or rate is percent is price is None:
        mend = "give one of purchase_rate, purchase_percent and purchase_price"
        raise BadInput("the lot does not say on what terms it was bought", mend)
    name = row.text("lot") if row.get("lot") else bought.isoformat()
    return Lot(name, bought, rate, percent, price if rate is percent is None else None)


READER = LAYOUT.users_reader(
    "a book (fund,instrument,quantity)", _read, has_typed_names=True, has_typed_terms=True
)
# One that is saved beside its input has a book's columns, and must not pass for one.
REPORT_READER = Reader(
    "a closing report, which is left out",
    _REPORT.matches,
    lambda _source, sink: sink.remark(1, "this is a closing report, and is left out"),
)

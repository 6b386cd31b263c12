"""Columns that no reader knows: which are harmless, and which may change a value."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from difflib import get_close_matches

from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.values import folded, unaccented

IGNORED = "#"
"""Stands in a header for a label that the user has set aside."""
FOREIGN_CURRENCIES = frozenset(
    ("usd", "eur", "gbp", "jpy", "chf", "cad", "aud", "cny", "mxn", "us", "dolar", "euro")
)
SCALING = (
    r"moeda|currenc|ccy|cambio|multipl|mult\b|fator|factor|lotes?\b|lots?\b|escala|scale"
    r"|divisor|tamanho|size|unidade$|unit$"
)
"""Starts of the words that make a figure of any table mean something else."""

_DESCRIPTIVE = re.compile(
    r"\b(?:nome|name|descri|obs|notas?\b|notes?\b|coment|comment|remark|memo|anota|setor|sector|segment|rating"
    r"|gestor|manager|corretora|broker|custodi|conta\b|account|contraparte|counterpart|cnpj"
    r"|especie)"
)
_INFORMATIVE = re.compile(r"\b(?:indicativ|mercado|market|mtm|atual\b|anterior|dispon|padrao)")
"""These make a figure one that is only shown: `Taxa de mercado`, `Lote padrão`."""
_PLAIN_WORDS = (
    *("venda", "vendido", "vendida", "short", "sell", "tomador", "usd", "eur"),
    *("lancador", "lancado", "lancada", "passivo"),
)
"""One cell of these is enough, whatever the others hold."""
_NEVER_IN = (
    (re.compile("%"), ("quantity", "price", "previous", "face", "strike", "purchase_price")),
    (re.compile(r"R\$|BRL", re.IGNORECASE), ("quantity", "rate", "percent", "vol")),
    (re.compile(r"(?<![Rr])\$|[€£¥]"), ("quantity", "price", "previous", "face", "strike")),
)
"""A unit in a label, and the columns that cannot be in it."""
_ignored: ContextVar[frozenset[str]] = ContextVar("ignored", default=frozenset())


@contextmanager
def ignoring(labels: Iterable[str]) -> Iterator[None]:
    """Tables read inside, also by tasks that start there, are as if they lacked these columns."""
    token = _ignored.set(frozenset(map(label_key, labels)))
    try:
        yield
    finally:
        _ignored.reset(token)


def without_ignored(labels: list[str]) -> list[str]:
    ignored = _ignored.get()
    return [IGNORED if x and label_key(x) in ignored else x for x in labels] if ignored else labels


def label_key(label: str) -> str:
    """Folded, but for the signs that tell `% CDI` from `CDI +`."""
    return folded(label.replace("%", "pct").replace("+", "plus"))


def has_wrong_unit(label: str, name: str) -> bool:
    return any(name in names and unit.search(label) for unit, names in _NEVER_IN)


def unit_fault(label: str, name: str, line: int) -> BadInput:
    mend = (
        "write quantities in single units, prices in reais and rates in % a year, and head it "
        f"{name}; another currency needs a currency column, and terms in that currency"
    )
    return BadInput(f"the {name} cannot be read in the unit of column {quoted(label)}", mend, line)


def how_to_ignore(label: str) -> str:
    return f"if it changes no value, give --ignore-column {quoted(label.strip())}"


@dataclass(frozen=True)
class Doubts:
    """What shows that an unknown column of one kind of table may change a value."""

    label: str = SCALING
    """A pattern for the start of any word of its label."""
    cells: Mapping[str, Collection[str]] = field(default_factory=dict)
    """The folded words that show it to be one of the known columns, by that column's name."""

    def about(self, label: str, cells: set[str], absent: Mapping[str, str]) -> str | None:
        """Why it cannot be left out, given its folded `cells` and the labels not in the header."""
        if is_descriptive(label):
            return None
        alike = [each for each in absent if each[:1] == folded(label)[:1]]
        if close := get_close_matches(folded(label), alike, n=1, cutoff=0.85):
            return f"is not known; write {absent[close[0]]}, or a name less like it"
        if not cells:
            return None
        for name, known in self.cells.items():
            # A lone letter is as often a class or an answer.
            shown = [x for x in cells if x in known and (len(x) > 1 or x == "v")]
            shown += cells if cells in ({"b", "s"}, {"l", "s"}) else ()
            if shown and (cells <= set(known) or any(x in _PLAIN_WORDS for x in shown)):
                return f"is not known, and its cells look like a {name}; head it {name}"
        words = _words(label)
        if re.search(rf"\b(?:{self.label})", words) and not _INFORMATIVE.search(words):
            return "is not known, and may change a value; give it a name that is read"
        return None


def is_descriptive(label: str) -> bool:
    words = _words(label)
    return bool(_DESCRIPTIVE.search(words)) and not re.search(r"\b(?:moeda|currenc)", words)


def _words(label: str) -> str:
    """
    >>> _words("Fator_de  Cotação (R$)"), _words("lotSize")
    ('fator de cotacao r', 'lot size')
    """
    return " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", unaccented(label))).lower()

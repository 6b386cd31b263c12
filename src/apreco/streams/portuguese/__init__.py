"""Alerts and reasons in Portuguese, for what a Brazilian desk reads.

Rows keep their English, which stored closes and other programs rely on. So the finished sentence
is matched against the patterns in `phrases.toml`, and a close of any age can be translated.
"""

import re
import tomllib
from collections.abc import Callable
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

_LONGEST_TEXT = 5_000
_DEEPEST = 12
_HOLE = re.compile(r"\{([a-z]?)\}")
_HOLE_PATTERNS = {
    "": r"(?:(?!; ).){1,200}?",
    "w": r"[^\s;]{1,200}?",
    "s": r"\w{1,200}",
    "n": r"[-+]?(?:\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?|inf|nan)",
    "d": r"\d{4}-\d\d(?:-\d\d)?",
    "t": r".+?",
    "u": r".*?",
}
_SEPARATORS = str.maketrans(",.", ".,")


class _Phrase(NamedTuple):
    fixed_parts: list[str]
    holes: list[str]
    pattern: re.Pattern[str]
    portuguese: str


def translate(text: str) -> str:
    """Names and people's own words stay as they are, and so does what it does not know.

    >>> translate("no rate quote for LTN-2032-01-01 on 2026-02-06; no PRE curve")
    'não há cotação de taxa para LTN-2032-01-01 em 06/02/2026; não há curva PRE'
    """
    return _translate(text, 0) if len(text) <= _LONGEST_TEXT else text


def rule_title(rule: str, portuguese: bool) -> str:
    """
    >>> rule_title("unpriced", True), rule_title("a_plugins_rule", True)
    ('Sem preço', 'a plugins rule')
    """
    titles = rule_titles().get(rule)
    return titles[portuguese] if titles else rule.replace("_", " ")


def rule_titles() -> dict[str, tuple[str, str]]:
    """In English and in Portuguese, by an alert's `rule`."""
    return {rule: tuple(titles) for rule, titles in catalogue()["rules"].items()}


def source_title(source: str) -> str:
    """
    >>> source_title("published_pu"), source_title("a_plugins_source")
    ('PU divulgado', 'a_plugins_source')
    """
    return source_titles().get(source, source)


def source_titles() -> dict[str, str]:
    """In Portuguese, by a mark's `source`. English readers see the code, as the manual has it."""
    return catalogue()["sources"]


@cache
def catalogue() -> dict[str, dict[str, Any]]:
    return tomllib.loads(files(__name__).joinpath("phrases.toml").read_text(encoding="utf-8"))


@lru_cache(maxsize=4096)
def _translate(text: str, depth: int) -> str:
    if depth > _DEEPEST:
        return text
    writers: dict[str, Callable[[str], str]] = {
        "n": lambda number: number.translate(_SEPARATORS),
        "d": lambda date: "/".join(reversed(date.split("-"))),
        "s": source_title,
        "t": lambda inner: _translate(inner, depth + 1),
    }
    for fixed_parts, holes, pattern, portuguese in _phrases():
        if all(map(text.__contains__, fixed_parts)) and (found := pattern.fullmatch(text)):
            values = zip(holes, found.groups(), strict=True)
            return portuguese.format(*(writers.get(hole, str)(value) for hole, value in values))
    reasons = text.split("; ")
    return "; ".join(map(writers["t"], reasons)) if len(reasons) > 1 else text


@cache
def _phrases() -> list[_Phrase]:
    """Those that wrap others come first, in the file's order, and then the most specific."""
    tables = catalogue()
    inner = [_phrase(*each) for each in tables["alerts"].items()]
    inner += (_phrase(*each, is_reason=True) for each in tables["reasons"].items())
    inner.sort(key=lambda phrase: -sum(map(len, phrase.fixed_parts)))
    return [*(_phrase(*each) for each in tables["wrappers"].items()), *inner]


def _phrase(english: str, portuguese: str, is_reason: bool = False) -> _Phrase:
    parts = _HOLE.split(english)
    fixed_parts, holes = parts[::2], parts[1::2]
    # A reason must not begin in one reason of a list and end in a later one.
    is_one = is_reason and not english.endswith("{t}") and "({t})" not in english
    patterns = {**_HOLE_PATTERNS, "t": r"(?:(?!; ).)+?"} if is_one else _HOLE_PATTERNS
    steps = [
        f"({patterns[hole]}){re.escape(after)}"
        for hole, after in zip(holes, fixed_parts[1:], strict=True)
    ]
    # A hole ends at the first fit, so that no text, however made, takes long to match.
    atomic = (f"(?>{step})" for step in steps[:-1])
    pattern = "".join([re.escape(fixed_parts[0]), *atomic, *steps[-1:]])
    return _Phrase(fixed_parts, holes, re.compile(pattern, re.DOTALL), portuguese)

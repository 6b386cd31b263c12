"""A manual that only grows stops being read. Fine rules belong in docstrings, beside their code."""

from tests.manual import ENGLISH

MOST_WORDS = 30_000


def test_the_english_manual_is_short():
    words = {page.name: len(page.read_text("utf-8").split()) for page in ENGLISH}
    assert sum(words.values()) <= MOST_WORDS, words

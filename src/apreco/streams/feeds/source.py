"""One unpacked file, as bytes or as lines of text in whatever encoding it was saved."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain
from pathlib import PurePath
from typing import IO

from apreco.streams.feeds.errors import BadInput, quoted

OnProgress = Callable[[str, int, int], None]

LONGEST_LINE = 16 << 20
XLS, XLSX = b"\xd0\xcf\x11\xe0", b"PK\3\4"
"""How a workbook begins."""

_CHUNK_BYTES = 1 << 18
_HEAD_BYTES = 1 << 14
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_BYTE_FOR_BYTE = "latin-1"
_LINE_END = re.compile(r"\r\n?")
_UTF8_ACCENT = re.compile(rb"\xc3[\x81-\xbf]")
_LETTERS = "a-záàâãçéêíóôõúü"
_PORTUGUESE = re.compile(f"[{_LETTERS}]+", re.IGNORECASE)
_ODD = rf"[^\0-\x7f{_LETTERS}ºª°§€®\u2013\u2019\u201c\u201d\xa0\ufffd]"
_ODD_WORD = rf"(?i)[a-z]{{0,40}}(?:[a-z]{_ODD}|{_ODD}[a-z])[a-z\x80-\uffff]*"  # Slow to compile.
_DOS_END_OF_FILE = "\x1a"


class Source:
    """A file that can be read from its start any number of times."""

    cells: list[list[str]] | None = None
    """By line and column, where the text was made from a workbook's sheet."""
    doubt: str | None = None
    """Set once a line that was read as Windows-1252 looks like another code page."""

    def __init__(self, name: str, file: IO[bytes], on_progress: OnProgress | None = None) -> None:
        self.name = name
        self._file = file
        self._on_progress = on_progress
        self._size = file.seek(0, io.SEEK_END)
        self._furthest = 0
        file.seek(0)
        self.first_bytes = file.read(_HEAD_BYTES)
        self.is_workbook = self.first_bytes.startswith((XLS, XLSX))
        self._encoding = _encoding_of(self.first_bytes)

    @cached_property
    def head(self) -> list[str]:
        """The first lines, which are enough to recognise a layout. The last may be partial."""
        text = self.first_bytes.decode(self._encoding, errors="replace")
        return [self._finish(line) for line in _LINE_END.sub("\n", text).split("\n")]

    @cached_property
    def opening(self) -> str:
        """The text of `head` from its first visible character."""
        return "\n".join(self.head).lstrip()

    def name_matching(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """In the file's own name or else, from the inside out, in those of its archives."""
        names = (PurePath(part).name for part in reversed(self.name.split("!")))
        return next(filter(None, map(pattern.search, names)), None)

    def chunks(self) -> Iterator[bytes]:
        done = 0
        while chunk := self._chunk_at(done):
            done += len(chunk)
            if self._on_progress and done > self._furthest:
                self._furthest = done
                self._on_progress(self.name, done, self._size)
            yield chunk

    def _chunk_at(self, offset: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(_CHUNK_BYTES)

    def lines(self) -> Iterator[str]:
        """Every line, ended by a line feed. Only the last can lack one."""
        return chain.from_iterable(self.blocks())

    def blocks(self) -> Iterator[list[str]]:
        """The same lines, many at a time."""
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(self._encoding)(), translate=True
        )
        count, rest = 0, ""
        try:
            for chunk in self.chunks():
                *whole, rest = (rest + decoder.decode(chunk)).split("\n")
                count += len(whole)
                yield [(line if line.isascii() else self._finish(line)) + "\n" for line in whole]
                if len(rest) > LONGEST_LINE:
                    cause = f"the line is longer than {LONGEST_LINE >> 20} MiB"
                    raise BadInput(cause, "write one record to a line", count + 1)
            rest += decoder.decode(b"", final=True)
        except UnicodeError:
            cause = f"the text is not valid {self._encoding.upper()} from here on"
            raise BadInput(cause, "save the file as UTF-8", count + 1) from None
        if rest := rest.removesuffix(_DOS_END_OF_FILE):
            yield [self._finish(rest)]

    def _finish(self, line: str) -> str:
        """UTF-8 or Windows-1252 is decided line by line, as files get joined and appended to."""
        if self._encoding == _BYTE_FOR_BYTE:
            raw = line.encode(_BYTE_FOR_BYTE)
            try:
                line = raw.decode("utf-8")
            except UnicodeDecodeError:
                # A damaged UTF-8 line must show its damage, not pass for Windows-1252.
                encoding = "utf-8" if _UTF8_ACCENT.search(raw) else "cp1252"
                line = raw.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace")
                if encoding == "cp1252" and not self.doubt:
                    self.doubt = _other_code_page(line)
        return line.lstrip("\ufeff")


def _other_code_page(line: str) -> str | None:
    """
    >>> _other_code_page("F;Ações".encode("cp850").decode("cp1252"))[:48]
    '"A‡äes" may be "Ações" in the code page cp850; s'
    """
    if not (word := re.search(_ODD_WORD, line)):
        return None
    raw = word[0].encode("cp1252", errors="replace")
    for page in ("cp850", "mac_roman"):
        if _PORTUGUESE.fullmatch(other := raw.decode(page)):
            cause = f"{quoted(word[0])} may be {quoted(other)} in the code page {page}"
            return f"{cause}; save the file as UTF-8"
    return f"{quoted(word[0])} is read as Windows-1252; if it is wrong, save the file as UTF-8"


def _encoding_of(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte of each Latin letter.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return _BYTE_FOR_BYTE

"""A closing workbook that was saved beside the input. Its sheets must not pass for books."""

import io
import zipfile
import zlib

from apreco.streams.feeds.reader import Reader
from apreco.streams.feeds.source import XLSX, Source

_TITLES = (">apreco closing report<", ">Relatório de fechamento do apreco<")
_FIRST_TEXT_BYTES = 1024


def _recognises(source: Source) -> bool:
    """By its first text, which spares reading a large one and survives saving it again."""
    if not source.first_bytes.startswith(XLSX):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(b"".join(source.chunks()))) as workbook:
            start = workbook.open("xl/sharedStrings.xml").read(_FIRST_TEXT_BYTES)
    except (KeyError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error):
        return False  # The reader of workbooks says what is amiss.
    first = start.partition(b"</si>")[0].decode(errors="replace")
    return any(title in first for title in _TITLES)


READER = Reader(
    "a closing workbook, which is left out",
    _recognises,
    lambda _source, sink: sink.remark(1, "this is a closing report, and is left out"),
)

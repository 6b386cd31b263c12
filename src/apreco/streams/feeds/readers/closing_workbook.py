"""A closing workbook that was saved beside the input. Its sheets must not pass for books."""

import html
import io
import zipfile
import zlib

from apreco.streams.feeds.reader import Reader
from apreco.streams.feeds.source import XLSX, Source

_TITLES = (">apreco closing report", ">Relatório de fechamento do apreco")
_PARTS_WITH_TEXT = {"xl/sharedStrings.xml", "xl/worksheets/sheet1.xml"}
_FIRST_TEXT_BYTES = 8192


def _recognises(source: Source) -> bool:
    """By its first text, which spares reading a large one and survives saving it again."""
    if not source.first_bytes.startswith(XLSX):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(b"".join(source.chunks()))) as workbook:
            parts = _PARTS_WITH_TEXT.intersection(workbook.namelist())
            starts = [workbook.open(part).read(_FIRST_TEXT_BYTES) for part in parts]
    except (EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error):
        return False  # The reader of workbooks says what is amiss.
    firsts = (each.partition(b"</t>")[0].decode(errors="replace") for each in starts)
    return any(html.unescape(each).endswith(_TITLES) for each in firsts)


READER = Reader(
    "a closing workbook, which is left out",
    _recognises,
    lambda _source, sink: sink.remark(1, "this is a closing report, and is left out"),
)

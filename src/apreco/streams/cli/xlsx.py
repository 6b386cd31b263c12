"""A plain workbook writer. A cell is text or a number, and never a formula."""

import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from html import escape
from typing import IO

Cell = str | Decimal | None
Sheet = Sequence[Sequence[Cell]]
"""Its first row is the header."""

MOST_ROWS = 1_048_576

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_MIME = "application/vnd.openxmlformats-"
_MOST_DECIMALS = 12
_TEXT_STYLE, _HEADER_STYLE, _FIRST_NUMBER_STYLE = 1, 2, 3
_FIRST_OWN_FORMAT = 164
# What XML cannot hold, and an underscore that would be read as the escape for it.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_workbook(file: IO[bytes], sheets: Mapping[str, Sheet]) -> None:
    """The same sheets always give the same bytes. A number shows the decimals that it has."""
    parts = [f"worksheets/sheet{number}.xml" for number in range(1, len(sheets) + 1)]
    kinds = {"workbook.xml": "sheet.main", "styles.xml": "styles"}
    kinds |= dict.fromkeys(parts, "worksheet")
    overrides = "".join(
        f'<Override PartName="/xl/{part}" ContentType="{_MIME}officedocument.spreadsheetml.'
        f'{kind}+xml"/>'
        for part, kind in kinds.items()
    )
    tabs = "".join(
        f'<sheet name="{name}" sheetId="{number}" r:id="rId{number}"/>'
        for number, name in enumerate(sheets, 1)
    )
    contents = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default '
        f'Extension="rels" ContentType="{_MIME}package.relationships+xml"/>{overrides}</Types>',
        "_rels/.rels": _links({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}"><sheets>{tabs}</sheets>'
        "</workbook>",
        "xl/_rels/workbook.xml.rels": _links(
            {**dict.fromkeys(parts, "worksheet"), "styles.xml": "styles"}
        ),
        "xl/styles.xml": _styles(),
    }
    for part, sheet in zip(parts, sheets.values(), strict=True):
        contents[f"xl/{part}"] = "".join(_sheet(sheet))
    with zipfile.ZipFile(file, "w") as workbook:
        for name, xml in contents.items():
            text = f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{xml}'
            workbook.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)


def _links(targets: Mapping[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_LINKS}/{kind}" Target="{target}"/>'
        for number, (target, kind) in enumerate(targets.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _styles() -> str:
    codes = [f"#,##0.{'0' * decimals}".rstrip(".") for decimals in range(_MOST_DECIMALS + 1)]
    formats = dict(enumerate(codes, _FIRST_OWN_FORMAT))
    text = 49  # The built-in format that keeps a cell text even when somebody edits it.
    styles = [(0, 0), (text, 0), (text, 1), *((number, 0) for number in formats)]
    font = '<sz val="11"/><name val="Calibri"/>'
    return "".join(
        [
            f'<styleSheet xmlns="{_MAIN}"><numFmts>',
            *(f'<numFmt numFmtId="{key}" formatCode="{code}"/>' for key, code in formats.items()),
            f"</numFmts><fonts><font>{font}</font><font><b/>{font}</font></fonts><fills>",
            *(f'<fill><patternFill patternType="{each}"/></fill>' for each in ("none", "gray125")),
            "</fills><borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs><cellXfs>",
            *(
                f'<xf numFmtId="{n}" fontId="{f}" xfId="0" applyNumberFormat="1"/>'
                for n, f in styles
            ),
            '</cellXfs><cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>',
            "</styleSheet>",
        ]
    )


def _sheet(rows: Sheet) -> Iterator[str]:
    yield f'<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">'
    yield '<pane ySplit="1" topLeftCell="A2" state="frozen"/></sheetView></sheetViews><cols>'
    for number, column in enumerate(zip(*rows, strict=True), 1):
        width = min(max(len(str(cell or "")) for cell in column) * 1.3 + 2, 60)
        yield f'<col min="{number}" max="{number}" width="{width:.0f}" customWidth="1"/>'
    yield "</cols><sheetData>"
    for line, row in enumerate(rows, 1):
        yield f'<row r="{line}">'
        for index, cell in enumerate(row):
            place = f"{_letters(index)}{line}"
            if isinstance(cell, Decimal):
                decimals = min(max(-int(cell.as_tuple().exponent), 0), _MOST_DECIMALS)
                yield f'<c r="{place}" s="{_FIRST_NUMBER_STYLE + decimals}"><v>{cell:f}</v></c>'
            elif cell:
                text = escape(_ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", cell), False)
                yield f'<c r="{place}" s="{_TEXT_STYLE if line > 1 else _HEADER_STYLE}" '
                yield f't="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
        yield "</row>"
    yield "</sheetData></worksheet>"


def _letters(index: int) -> str:
    """A column's name.

    >>> _letters(0), _letters(26)
    ('A', 'AA')
    """
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)

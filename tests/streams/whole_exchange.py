"""Books that hold every symbol of one of B3's files, which is read apart from our own readers."""

import re
import zipfile
from typing import NamedTuple

COTAHIST = "b3/cotahist/COTAHIST_D08112024.ZIP", "2024-11-08"
PRICE_REPORT = "b3/bvbg086/PR210423.zip", "2021-04-23"


class Record(NamedTuple):
    """A symbol's day as the file prints it. All is zero if it did not trade."""

    symbol: str
    last: float
    average: float
    quantity: float
    volume: float


def records(data, name, day):
    with zipfile.ZipFile(data / name) as archive:
        text = archive.read(max(archive.namelist())).decode("latin-1")
    if text.startswith("00COTAHIST"):
        return [_fixed_width(line) for line in text.splitlines()[1:-1]]
    return [_xml(each) for each in text.split("<PricRpt>")[1:] if f"<Dt>{day}<" in each]


def _fixed_width(line):
    last, average, volume = (int(x) / 100 for x in (line[108:121], line[95:108], line[170:188]))
    return Record(line[12:24].strip(), last, average, int(line[152:170]), volume)


def _xml(text):
    names = ("LastPric", "TradAvrgPric", "FinInstrmQty", "NtlFinVol")
    found = dict(re.findall(rf"<(TckrSymb|{'|'.join(names)})(?: [^>]*)?>([^<]*)", text))
    return Record(found["TckrSymb"], *(float(found.get(name, 0)) for name in names))


def write_book(folder, day, records):
    """Synthetic: a million of each symbol."""
    rows = (f"ALL,{symbol},1000000,{day}\n" for symbol in sorted({each.symbol for each in records}))
    (path := folder / "book.csv").write_text("fund,instrument,quantity,date\n" + "".join(rows))
    return path

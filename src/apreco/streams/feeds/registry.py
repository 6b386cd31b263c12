"""Every layout that is understood. A new one is a module in `readers` and a line here.

A reader takes a `Source` and a `Sink`; `b3_otc_trades` is a short one. One that uses `Table` takes
workbooks and every spelling. A sample in tests/streams/feeds/conftest.py puts it under the tests of
encodings and of random damage.
"""

import re
from collections.abc import Iterator
from pkgutil import resolve_name

from apreco.streams.feeds.errors import DOWNLOAD_AGAIN, BadInput
from apreco.streams.feeds.reader import Reader
from apreco.streams.feeds.readers import json_lines
from apreco.streams.feeds.source import Source

# The first that recognises a file reads it. Each is imported when its turn comes.
_READERS = (
    "closing_workbook:READER",
    "b3_price_report:READER",
    "b3_index_report:READER",
    "b3_bulletin:READER",
    "b3_intraday:READER",
    "b3_corporate_events:READER",
    "b3_cotahist:READER",
    "b3_trades:NEG_READER",
    "b3_trades:NEGOCIOS_READER",
    "b3_instruments:READER",
    "b3_trade_information:READER",
    "anbima_bonds:READER",
    "anbima_bonds:IMA_READER",
    "anbima_intraday:READER",
    "anbima_curves:CLOSING_READER",
    "anbima_curves:INTRADAY_READER",
    "anbima_indicators:READER",
    "anbima_vna:READER",
    "anbima_credit:DEBENTURES_READER",
    "anbima_credit:WORKBOOK_READER",
    "anbima_credit:CERTIFICATES_READER",
    "snd_register:READER",
    "debenture_agendas:SND_READER",
    "debenture_agendas:ANBIMA_READER",
    "b3_swap_rates:READER",
    "b3_indicators:READER",
    "b3_otc_trades:READER",
    "central_bank:JSON_READER",
    "central_bank:CSV_READER",
    "ibge_ipca:READER",
    "ipeadata:READER",
    "tesouro_direto:READER",
    "cvm_quotas:READER",
    "anbima_positions:READER",
    "anbima_positions_5:READER",
    "cvm_portfolios:READER",
    "b3_premiums:PREMIO_READER",
    "b3_premiums:DELTA_READER",
    "b3_surfaces:SUPVOL_READER",
    "b3_surfaces:TAXA_V1_READER",
    "positions:REPORT_READER",
    "sheets:TERMS_READER",
    "sheets:EVENTS_READER",
    "positions:READER",
    "credit_terms:READER",
    "option_terms:READER",
    "fixings:READER",
    "quotes:READER",
    "json_lines:READER",
)
_MOST_COLUMNS_FIRST = (
    "sheets:TERMS_READER",
    "credit_terms:READER",
    "option_terms:READER",
    *_READERS,
)
_WEB_PAGE = re.compile(r"<(!doctype html|html|head|body)\b", re.IGNORECASE)


def _readers(names: tuple[str, ...] = _READERS) -> Iterator[Reader]:
    return (resolve_name(f"{__package__}.readers.{name}") for name in names)


def recognised(source: Source) -> Reader | None:
    if json_lines.begins_with_event(source):
        return json_lines.READER
    return next((reader for reader in _readers() if reader.recognises(source)), None)


def near_miss(source: Source) -> BadInput | None:
    """What is amiss with a file that no reader recognises, if it seems meant for one."""
    faults = (each.near_miss(source) for each in _readers(_MOST_COLUMNS_FIRST) if each.near_miss)
    return next(filter(None, faults), None)


def reader_for(source: Source) -> Reader:
    if reader := recognised(source):
        return reader
    if not source.opening:
        raise BadInput("the file is empty", f"{DOWNLOAD_AGAIN}, or leave it out")
    if _WEB_PAGE.search(source.opening):
        raise BadInput("this is a web page, probably a site's error message")
    if fault := near_miss(source):
        raise fault
    understood = ", ".join(reader.description for reader in _readers())
    raise BadInput("the layout is not recognised", f"leave it out, or give one of: {understood}")

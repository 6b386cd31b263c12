"""A service's log on standard error: lines of text, or one JSON object to a line.

An object has `time` in UTC, `level`, `logger` and `message`, and `exception` after a crash. Some
also have an `event`, with further fields:

    ready    shards, shard_count
    alert    id, rule, subject, state, severity
    reject   topic, partition, offset
    close    date, revision, digest
    refused  none; the process then exits with 2

An option that cannot be parsed is still reported as text.
"""

import datetime as dt
import json
import logging
import sys
from enum import StrEnum
from typing import Annotated

from apreco.streams.cli.options import setting


class Style(StrEnum):
    TEXT = "text"
    JSON = "json"


class Level(StrEnum):
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


LogFormat = Annotated[Style, setting("LOG_FORMAT", "Of the log, on standard error.")]
LogLevel = Annotated[Level, setting("LOG_LEVEL", "The least that is logged.")]

logger = logging.getLogger(__name__)


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = dt.datetime.fromtimestamp(record.created, dt.UTC)
        line = {
            "time": time.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def event(name: str, **fields: object) -> dict[str, object]:
    """The `extra` of a logging call, which becomes fields of its JSON line."""
    return {"fields": {"event": name, **fields}}


def set_up(style: Style = Style.TEXT, level: Level = Level.INFO) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.ERROR)
    logging.getLogger("apreco").setLevel(level.name)
    # The clients log every failed connection; the log layer reports an outage once.
    for name in ("aiokafka", "faust", "mode"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    if style is Style.JSON:
        for handler in logging.root.handlers:
            handler.setFormatter(_JsonFormatter())
        logging.captureWarnings(capture=True)
        logging.getLogger("py.warnings").setLevel(logging.WARNING)
        sys.excepthook = lambda *failure: logger.critical("crashed", exc_info=failure)


def is_json() -> bool:
    return any(isinstance(each.formatter, _JsonFormatter) for each in logging.root.handlers)

"""What a running worker says."""

import logging
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from apreco.schemas.rows import Alert, Close, Liquidity, Reject
from apreco.streams.agents.settings import Observer
from apreco.streams.cli.logs import event
from apreco.streams.cli.options import Refused
from apreco.streams.cli.terminal import printable

if TYPE_CHECKING:
    from apreco.streams.agents.webhook import Webhook

_REJECTS_LOGGED = 5

logger = logging.getLogger(__name__)


def _webhook(url: str) -> "Webhook":
    from apreco.streams.agents.webhook import Webhook  # aiohttp is slow to import.

    try:
        return Webhook(url)
    except ValueError as error:
        raise Refused(str(error)) from None


class Reporter(Observer):
    """Tells the terminal, and the webhook, what a worker does."""

    def __init__(self, webhook_url: str | None) -> None:
        self.webhook = _webhook(webhook_url) if webhook_url else None

    def assigned(self, shards: Collection[int], shard_count: int) -> None:
        own = sorted(shards)
        fields = event("ready", shards=own, shard_count=shard_count)
        logger.info(
            "ready: caught up, with %d of %d shards %s", len(own), shard_count, own, extra=fields
        )

    def controlled(self, rows: Sequence[Alert | Liquidity]) -> None:
        alerts = [row for row in rows if isinstance(row, Alert)]
        for alert in alerts:
            level = logging.WARNING if alert.state == "open" else logging.INFO
            names = ("id", "rule", "subject", "state", "severity")
            fields = event("alert", **{name: getattr(alert, name) for name in names})
            text = printable(alert.message)
            logger.log(level, "alert %s, %s: %s", alert.state, alert.rule, text, extra=fields)
        if self.webhook:
            self.webhook.offer(alerts)

    def rejected(self, rejects: Sequence[Reject]) -> None:
        for each in rejects[:_REJECTS_LOGGED]:
            where = f"{each.topic}/{each.partition} offset {each.offset}"
            fields = event("reject", topic=each.topic, partition=each.partition, offset=each.offset)
            logger.warning("rejected %s: %s", where, printable(each.reason), extra=fields)
        if len(rejects) > _REJECTS_LOGGED:
            logger.warning(
                "rejected %d more; see the rejects topic", len(rejects) - _REJECTS_LOGGED
            )

    def closed(self, close: Close) -> None:
        date, revision, digest = close.date, close.revision, close.digest
        fields = event(
            "close", date=date, revision=revision, digest=digest, chain_digest=close.chain_digest
        )
        logger.info("closed %s, revision %d: digest %s", date, revision, digest, extra=fields)

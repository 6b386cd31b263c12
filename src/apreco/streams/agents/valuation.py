"""The valuation agent's work: each fund's value, from the engine's last cycle."""

from collections.abc import Sequence

from apreco.schemas.rows import Valuation
from apreco.streams.agents.leader import LeaderAgent
from apreco.streams.log import topics


class ValuationAgent(LeaderAgent[Valuation]):
    """It values the leader's whole book, so a fund never mixes prices of different moments.

    Nothing else writes to `valuations`. A close's cut can be older than what was last published,
    so its values go out from here too, with the version of what has been read since.
    """

    async def _start_term(self) -> None:
        """A new term sends every fund."""
        self._published: dict[str, Valuation] = {}

    def _news(self) -> dict[str, list[Valuation]]:
        ledger = self._follower.ledger
        if day := self._day:
            rows = [each.row(day.date) for each in day.funds.changed(self._term)]
        else:
            closing = ledger.closed.rows if ledger.closed else ()
            rows = [row for row in closing if isinstance(row, Valuation)]
        news = [row for row in rows if self._published.get(row.fund) != row]
        self._published.update((row.fund, row) for row in news)
        return {topics.VALUATIONS: news}

    def _report(self, rows: Sequence[Valuation]) -> None:
        self._observer.valued(rows)

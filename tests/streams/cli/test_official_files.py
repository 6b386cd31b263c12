"""Publishers' files as a desk meets them. All but those of `data` are synthetic."""

import asyncio
import json
import logging
from datetime import date
from pathlib import Path

import pytest

from apreco.streams.cli import workers
from apreco.streams.cli.watching import watching
from apreco.streams.feeds.inbox import Inbox
from apreco.streams.log import commands, replay
from apreco.streams.log.journal import Journal

TRADES = (
    "Status do Arquivo: {}\n"
    "RptDt;TckrSymb;ISIN;SgmtNm;MinPric;MaxPric;TradAvrgPric;LastPric;OscnPctg;AdjstdQt;"
    "AdjstdQtTax;RefPric;TradQty;FinInstrmQty;NtlFinVol\n"
    "2026-02-{};PETR4;;CASH;;;30;{};;;;;1;100;3000\n"
)
CDA = (
    "TP_FUNDO;CNPJ_FUNDO;DENOM_SOCIAL;DT_COMPTC;TP_APLIC;QT_POS_FINAL;VL_MERC_POS_FINAL;CD_ATIVO\n"
    "FI;11.222.333/0001-81;A;2026-01-30;Ações;10;300.00;PETR4\n"
    "FI;06.323.688/0001-27;B;2026-01-30;Ações;20;600.00;PETR4\n"
)


def test_reconcile_counts_the_premiums(apreco, data):
    names = "bd/BD_Final_20150102.txt", "vol/TaxaV1_20150102.txt", "indic/Indic_20150102.txt"
    said = apreco("reconcile", *(data / "b3" / name for name in names)).err
    assert "premiums: 89 of " in said
    assert "within a tick, 0 further off" in said


@pytest.mark.parametrize(
    "row",
    [
        "B;2026-01-30;Ações;N/D;50.00;VALE3",
        "B;2026-13-30;Ações;1;50.00;VALE3",
        "B; CLASSE X;2026-01-30;Ações;1;50.00;VALE3",
        "B;2026-01-30",
    ],
)
def test_an_odd_row_of_cvms_portfolios_costs_only_its_fund(jsonl, row):
    Path("cda.csv").write_text(f"{CDA}FI;06.323.688/0001-27;{row}\n", "latin-1")
    Path("prices.csv").write_text("date,instrument,price\n2026-01-30,PETR4,30\n")
    closed = jsonl("close", "cda.csv", "prices.csv")
    funds = closed.of("valuation", "fund")
    assert (funds["11222333000181"]["value"], funds["11222333000181"]["unpriced"]) == (300, 0)
    assert (closed.status, funds["06323688000127"]["unpriced"]) == (1, 1)
    assert "cda.csv:4: " in closed.err


def test_an_odd_row_of_no_known_fund_refuses_the_portfolios(apreco):
    Path("cda.csv").write_text(f"{CDA}FI;?;B;2026-01-30;Ações;1;50.00;VALE3\n", "latin-1")
    refused = apreco("close", "cda.csv")
    assert (refused.status, "cda.csv:4: " in refused.err) == (2, True)


@pytest.mark.parametrize(
    "own", [[{"dividend": 1.0, "bonus": 100}], [{"dividend": 0.6}, {"dividend": 0.4, "bonus": 100}]]
)
def test_an_action_in_b3s_list_and_in_the_users_events_counts_once(jsonl, own):
    row = {"isinCode": "BRPETRACNPR6", "assetIssued": "BRPETRACNPR6", "lastDatePrior": "05/02/2026"}
    cash = [row | {"label": "DIVIDENDO", "rate": "0,6"}, row | {"label": "JRS CAP", "rate": "0,4"}]
    stock = [row | {"label": "DESDOBRAMENTO", "factor": "100,0"}]
    listed = [{"code": "PETR", "cashDividends": cash, "stockDividends": stock}]
    Path("events_PETR_20260206.json").write_text(json.dumps(listed))
    action = {"type": "corporate_action", "symbol": "PETR4", "ex_date": "2026-02-06"}
    lines = (json.dumps(action | {"id": str(n)} | each) + "\n" for n, each in enumerate(own))
    Path("own.jsonl").write_text("".join(lines))
    Path("book.csv").write_text("fund,instrument,quantity,date\nF,PETR4,100,2026-02-05\n")
    Path("q.csv").write_text("date,instrument,price\n2026-02-05,PETR4,31\n2026-02-06,PETR4,15\n")
    closed = jsonl("close", ".")
    held = {name: each["quantity"] for name, each in closed.of("holding").items()}
    assert held == {"PETR4": 200, "BRL:due": 100}
    assert "repeated_action" in closed.of("alert", "rule")


@pytest.mark.parametrize(
    ("first", "revises", "closed_days", "revisions", "advice"),
    [
        ("Parcial", True, [5], [1, 2], None),
        ("Parcial", False, [5], [1], "`apreco close --date 2026-02-05`"),
        ("Parcial", True, [5, 6], [1, 1], "`apreco close --date 2026-02-05 --reopen`"),
        ("Final", True, [5], [1], None),
    ],
)
def test_a_final_file_in_a_watched_folder_revises_the_close(
    tmp_path, caplog, first, revises, closed_days, revisions, advice
):
    (folder := tmp_path / "inbox").mkdir()
    caplog.set_level(logging.INFO)

    async def drop(log, name, *fields):
        """Each time to a new watcher, as after a restart."""
        caplog.clear()
        (folder / name).write_text(TRADES.format(*fields))
        async with watching(log, Inbox(folder, 0.02), 1, revises):
            while not any(f"events of {folder / name}" in x for x in caplog.messages):
                await asyncio.sleep(0.01)

    async def life():
        async with asyncio.timeout(60), Journal(tmp_path / "log") as log:
            for day in closed_days:
                await drop(log, f"{day}.csv", first, f"0{day}", 30)
            async with workers.worker_if_none(log, tmp_path / "log"):
                for day in closed_days:
                    await commands.close_day(log, date(2026, 2, day))
                await drop(log, "5.csv", "Final", "05", 31)
                while len(closes := await replay.closes_in(log)) < len(revisions):
                    await asyncio.sleep(0.01)
                ledger = await workers.caught_up(log)
                assert ledger.closed.revision == revisions[-1]
                return closes, await commands.rows_published(log, closes[-1])

    closes, rows = asyncio.run(life())
    assert [each.revision for each in closes] == revisions
    assert [x.pu for x in rows if hasattr(x, "pu")] == [31 if revisions[-1] == 2 else 30]
    said = [x.partition(": run ")[2] for x in caplog.messages if "came after the close" in x]
    assert said == [advice] * bool(advice)

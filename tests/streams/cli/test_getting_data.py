"""`init`, `fetch`, `run --watch`, and what a later book does to an earlier one."""

import asyncio
import base64
import csv
import io
import json
import os
import sys
import threading
import zipfile
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import openpyxl
import pytest

from apreco.schemas import codec
from apreco.schemas.base import at
from apreco.streams.cli import fetching
from apreco.streams.cli.watching import watching
from apreco.streams.feeds.fetching.cache import Cache
from apreco.streams.feeds.fetching.catalogue import SITES, wanted_for
from apreco.streams.feeds.fetching.client import Client, NotFetched
from apreco.streams.feeds.inbox import Inbox
from apreco.streams.feeds.values import MONTHS
from apreco.streams.log import topics
from apreco.streams.log.journal import Journal
from tests.streams.feeds import snd_files

DAY = date(2025, 2, 11)
PRICES = "date,instrument,price\n" + "".join(
    f"2026-02-{day},{share},10\n" for day in ("05", "06") for share in ("AAAA3", "BBBB3")
)
BOOK = "fund,instrument,quantity,date,complete\n"


def test_what_init_writes_closes_at_once_and_again_beside_its_report(apreco, jsonl):
    assert "apreco close . --policy policy.toml" in apreco("init", "desk").out
    arguments = "close", "desk", "--policy", "desk/policy.toml", "--report", "desk/report.xlsx"
    first, second = jsonl(*arguments), jsonl(*arguments)
    assert (first.status, first.err, len(first.of("holding"))) == (0, "", 18)
    assert first.of("alert", "rule") == {}
    assert (second.status, second.out) == (0, first.out)
    assert "is a closing report, and is left out" in second.err


def test_init_overwrites_nothing(apreco):
    Path("book.csv").write_text("mine")
    assert "kept book.csv" in apreco("init").out
    assert Path("book.csv").read_text() == "mine"
    assert apreco("init", "book.csv").status == 2


def test_price_and_explain_take_names_as_people_write_them(jsonl, data):
    [mark] = jsonl("price", "ltn 01/01/2032", "--date", "2026-02-06", "--rate", 13.4954).rows
    assert (mark["instrument"], mark["pu"]) == ("LTN-2032-01-01", 476.413959)  # ANBIMA's.
    ima = data / "anbima/ima/ima_completo_20250211.txt"
    assert "LTN-2025-04-01" in jsonl("explain", "BRSTNCLTN830", ima).out
    refused = jsonl("explain", "LTN 2025", ima)
    assert refused.status == 2
    assert "could be LTN-2025-04-01 or LTN-2025-07-01 or LTN-2025-10-01" in refused.err


@pytest.mark.parametrize(
    ("files", "held", "warning"),
    [
        (
            ["F,AAAA3,1,2026-02-05,\n", "F,BBBB3,2,2026-02-06,\n"],
            ["BBBB3"],
            "no longer holds AAAA3",
        ),
        (["F,AAAA3,1,,\n", "F,BBBB3,2,,\n"], ["AAAA3", "BBBB3"], ""),
        (["F,AAAA3,1,,\n", "F,BBBB3,2,2026-02-06,no\n"], ["AAAA3", "BBBB3"], ""),
        (["F,AAAA3,1,,\nF,BBBB3,2,2026-02-06,\n"], ["AAAA3", "BBBB3"], "still holds AAAA3"),
        (["F,AAAA3,1,,yes\nF,BBBB3,2,2026-02-06,yes\n"], ["BBBB3"], "no longer holds AAAA3"),
    ],
)
def test_a_later_book_replaces_an_earlier_one_unless_it_is_a_part(jsonl, files, held, warning):
    Path("prices.csv").write_text(PRICES)
    for number, rows in enumerate(files):
        Path(f"{number}.csv").write_text(BOOK + rows)
    closed = jsonl("close", ".")
    assert [name for name, row in closed.of("holding").items() if row["quantity"]] == held
    assert warning in closed.err if warning else not closed.err


@pytest.mark.parametrize("day", ["", "2026-02-06"])
def test_a_book_that_is_published_again_replaces_the_first(apreco, jsonl, day):
    Path("prices.csv").write_text(PRICES)
    apreco("publish", "prices.csv", "--journal", "log")
    for rows in (f"F,AAAA3,9,{day},\nF,BBBB3,9,{day},\n", f"F,BBBB3,2,{day},\n"):
        Path("book.csv").write_text(BOOK + rows)
        published = apreco("publish", "book.csv", "--journal", "log")
    assert "no longer holds AAAA3" in published.err
    assert jsonl("close", "--journal", "log").of("valuation", "fund")["F"]["value"] == 20


@pytest.fixture
def site(monkeypatch):
    """A server on loopback. `answer` is given a path, its query and any form."""
    monkeypatch.setenv("no_proxy", "*")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url, form = (
                urlsplit(self.path),
                self.rfile.read(int(self.headers["Content-Length"] or 0)),
            )
            fields = {k: v for k, [v] in parse_qs(f"{url.query}&{form.decode()}").items()}
            server.asked.append(url.path)
            answer = server.answer(url.path, fields)
            if answer is None:
                stopping.wait()
                return
            status, body = (answer, b"") if isinstance(answer, int) else (200, answer)
            body, length = body if isinstance(body, tuple) else (body, len(body))
            self.send_response(status)
            self.send_header("Content-Length", str(length))
            self.end_headers()
            self.wfile.write(body)

        def do_POST(self):
            self.do_GET()

        def log_message(self, *_):
            pass

    stopping = threading.Event()
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        stopping.set()
        server.shutdown()


def zipped(name, content):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    return out.getvalue()


PRICE_REPORT = "<Document><BizGrpTp>BVBG.086.01</BizGrpTp>{}</Document>".format(
    "".join(
        f"<PricRpt><Dt>{DAY}</Dt><TckrSymb>{symbol}</TckrSymb>{figures}</PricRpt>"
        for symbol, figures in {
            "PETR4": "<LastPric>36.8</LastPric>",
            "DI1F26": "<AdjstdQt>88400</AdjstdQt><AdjstdQtTax>14.9</AdjstdQtTax>"
            "<PrvsAdjstdQt>88390</PrvsAdjstdQt>",
        }.items()
    )
)
BY_TOKEN = {
    "InstrumentsConsolidatedFile": "RptDt;TckrSymb;Asst;SctyCtgyNm;"
    "XprtnDt;OptnTp;ExrcPric;OptnStyle\n"
    f"{DAY};PETRC370;PETR4;OPTION ON EQUITIES;2025-03-21;Call;37,5;AMER\n",
    "TradeInformationConsolidatedFile": "Status do Arquivo: Final\n"
    "RptDt;TckrSymb;SgmtNm;TradAvrgPric;LastPric;AdjstdQt;AdjstdQtTax;RefPric;TradQty;FinInstrmQty;"
    f"NtlFinVol\n{DAY};PETR4;CASH;;36,8;;;;;;\n{DAY};PETRC370;EQUITY CALL;;;;;1,05;;;\n",
}


def publishers(data):
    """ANBIMA's bond rates and the series are real, in each publisher's form. B3's are synthetic."""

    def series(name):
        rows = list(csv.reader((data / f"series/{name}.csv").read_text().splitlines()))[1:]
        return [(date.fromisoformat(row[1]), row[2]) for row in rows if row[1] <= str(DAY)]

    book = openpyxl.Workbook()
    for row in [["Série Histórica do IPCA"], ["ANO", "MÊS", "NÚMERO ÍNDICE"]]:
        book.active.append(row)
    for month, value in series("ipca"):
        book.active.append([month.year, list(MONTHS)[month.month - 1], float(value)])
    book.save(ipca := io.BytesIO())
    igpm = [{"VALDATA": f"{x}T00:00:00-03:00", "VALVALOR": float(v)} for x, v in series("igpm")]
    files = {
        "ms250211.txt": (data / "anbima/ms/ms250211.txt").read_bytes(),
        "vna-down.asp": "Não existem registros para a data solicitada.".encode("cp1252"),
        "PR250211.zip": zipped("PR250211.zip", zipped("report.xml", PRICE_REPORT)),
        "ipca_SerieHist.zip": zipped("ipca.xlsx", ipca.getvalue()),
        "ValoresSerie(SERCODIGO='IGP12_IGPM12')": json.dumps({"value": igpm}).encode(),
    }
    files["caracteristicas_e.asp"] = snd_files.register(data, ["CEPEA7", "AALM12"])
    files["agenda_e.asp"] = snd_files.agenda(("02/10/2027", "AALM12", "Amortização", "14,2857"))
    daily = {"4389": "cdi", "1178": "selic", "1": "ptax_usd", "21619": "ptax_eur"}
    daily["226"] = "tr"

    def answer(path, fields):
        if "fileName" in fields:
            return json.dumps({"token": fields["fileName"]}).encode()
        if "token" in fields:
            return BY_TOKEN[fields["token"]].encode()
        if "bcdata.sgs." not in path:
            return files.get(fields.get("filelist") or path.rpartition("/")[2], 404)
        first, last = (int(fields[name][-4:]) for name in ("dataInicial", "dataFinal"))
        rows = series(daily[path.split(".")[-1].removesuffix("/dados")])
        page = [{"data": f"{x:%d/%m/%Y}", "valor": v} for x, v in rows if first <= x.year <= last]
        page = page or [{"data": f"31/12/{last}", "valor": "0.1"}]  # The data's TR starts in 2015.
        return json.dumps(page).encode() if last - first < 10 else 406

    return answer


def test_a_fetched_day_closes_a_book_and_what_is_missing_is_named(apreco, jsonl, site, data):
    site.answer = publishers(data)
    fetched = apreco("fetch", "--date", DAY, "--mirror", site.url)
    missing = [line for line in fetched.err.splitlines() if line.startswith("could not get")]
    assert (fetched.status, len(missing)) == (1, 4), fetched.err
    assert "debenture rates: the site answered HTTP 404" in missing[0]
    assert 'VNA and projections: the site sent no data, but "Não existem registros' in missing[2]

    held = ["LTN 01/01/2026", "NTNB 2035", "LFT 03/2029", "di1f26", "petr4", "PETRC370", "CDB"]
    held.append("AALM12")
    Path("book.csv").write_text("fundo;ativo;qtde\n" + "".join(f"F;{x};10\n" for x in held))
    Path("terms.csv").write_text(
        "id,indexer,percent,face,start,maturity\nCDB,CDI,100,1000,2024-06-03,2025-12-01\n"
    )
    closed = jsonl("close", "book.csv", "terms.csv", "market")
    assert closed.of("valuation", "fund")["F"]["unpriced"] == 0
    assert len(closed.of("holding")) == len(held)
    assert closed.of("mark")["LFT-2029-03-01"]["vna"]  # Accrued over all six pages of Selic.

    site.asked.clear()
    apreco("fetch", "--date", DAY, "--mirror", site.url)
    asked = [path.rpartition("/")[2] for path in site.asked]
    assert asked == ["db250211.txt", "exportarCSV", "vna-down.asp", "download"]


def fetch_one(site, folder, what, timeout=20, day=DAY):
    [wanted] = [each for each in wanted_for(day, day) if each.what == what]
    Cache(folder, dict.fromkeys(SITES, site.url), Client(timeout, 2, 0)).fetch(wanted)


def test_a_busy_site_is_asked_again(site, tmp_path, data):
    good = (data / "anbima/ms/ms250211.txt").read_bytes()
    answers = iter([503, b"<html>busy</html>", good])
    site.answer = lambda *_: next(answers)
    fetch_one(site, tmp_path, "ANBIMA bond rates")
    assert (tmp_path / "2025-02-11/ms250211.txt").read_bytes() == good


@pytest.mark.parametrize(
    ("answer", "cause", "tries"),
    [
        (b"", "the file is empty", 1),
        (b"<!DOCTYPE html><html>Erro</html>", "this is a web page", 3),
        (b"PK\5\6" + bytes(18), "holds no data file", 1),
        ((b"half", 8), "cut short", 3),
        (403, "HTTP 403", 1),
        (None, "silent for 0.2 s", 3),
        ("anbima/ms/ms260206.txt", "is of 2026-02-06", 1),
    ],
)
def test_a_bad_download_never_enters_the_cache(site, tmp_path, data, answer, cause, tries):
    site.answer = lambda *_: (data / answer).read_bytes() if isinstance(answer, str) else answer
    with pytest.raises(NotFetched, match=cause):
        fetch_one(site, tmp_path, "ANBIMA bond rates", timeout=20 if answer is not None else 0.2)
    assert list(tmp_path.iterdir()) == []
    assert answer is None or len(site.asked) == tries


@pytest.mark.parametrize(
    ("day", "what", "file"),
    [
        ("2026-10-30", "ANBIMA VNA and projections", "anbima/vna/VNA_301026.txt"),
        ("2021-04-20", "ANBIMA debenture rates", "anbima/db/db210420.txt"),
        (
            "2026-05-13",
            "ANBIMA CRI and CRA rates",
            "anbima/cri_cra/taxas_CRI_CRA_20260513_excerpt.csv",
        ),
        ("2014-12-12", "B3 swap curves", "b3/taxaswap/TaxaSwap_20141212.txt.gz"),
        ("2026-01-12", "B3 price report", "b3/sprd/SPRD260112.zip"),
    ],
)
def test_a_real_file_of_the_day_is_kept(site, tmp_path, data, day, what, file):
    site.answer = lambda *_: (data / file).read_bytes()
    fetch_one(site, tmp_path, what, day=date.fromisoformat(day))
    assert [path.read_bytes() for path in (tmp_path / day).iterdir()] == [site.answer()]


def test_trade_information_that_contradicts_the_price_report_is_not_kept(site, tmp_path):
    (tmp_path / str(DAY)).mkdir()
    (tmp_path / f"{DAY}/PR250211.zip").write_text(PRICE_REPORT.replace("36.8", "36.9"))
    content = BY_TOKEN["TradeInformationConsolidatedFile"].encode()
    site.answer = lambda _, fields: content if "token" in fields else b'{"token":"t"}'
    with pytest.raises(NotFetched, match=r"it contradicts PR250211.*PETR4"):
        fetch_one(site, tmp_path, "B3 trade information")


PROVISIONAL_REPORT = PRICE_REPORT.replace("36.8", "36.7").replace(
    "<AdjstdQt>88400</AdjstdQt><AdjstdQtTax>14.9</AdjstdQtTax>", "<AdjstdQtStin>U</AdjstdQtStin>"
)


@pytest.fixture
def only(monkeypatch):
    """Cuts the catalogue down to one file."""

    def only(what):
        def fewer(day, today):
            return [each for each in wanted_for(day, today) if each.what == what]

        monkeypatch.setattr(fetching, "wanted_for", fewer)

    return only


def test_the_final_report_replaces_a_provisional_one_and_revises_the_close(
    apreco, jsonl, site, only
):
    def fetch_and_close(report, *options):
        site.answer = lambda *_: zipped("report.xml", report)
        fetched = apreco("fetch", "--date", DAY, "--mirror", site.url, *options)
        published = apreco("publish", "book.csv", "market", "--journal", "log")
        return fetched, published, jsonl("close", "--journal", "log", "--date", DAY)

    only("B3 price report")
    Path("book.csv").write_text("fund,instrument,quantity\nF,PETR4,100\n")
    fetched, published, closed = fetch_and_close(PROVISIONAL_REPORT)
    assert (fetched.status, "is not final" in fetched.err) == (1, True)
    assert "provisional" in published.err
    assert closed.of("valuation", "fund")["F"]["value"] == 3670

    fetched, published, closed = fetch_and_close(PRICE_REPORT)
    assert (fetched.status, "close 2025-02-11 again" in fetched.err) == (0, True)
    assert "provisional" not in published.err
    assert closed.of("valuation", "fund")["F"]["value"] == 3680
    assert list(closed.of("close", "revision")) == [2]

    fetch_and_close(PROVISIONAL_REPORT, "--refresh")
    assert zipfile.ZipFile(f"market/{DAY}/PR250211.zip").read("report.xml").decode() == PRICE_REPORT


@pytest.mark.parametrize(
    ("what", "name"),
    [("B3 option terms", "Instruments"), ("B3 trade information", "TradeInformation")],
)
@pytest.mark.parametrize("later", [["--date", "2025-02-12"], ["--date", DAY, "--wait", 1]])
def test_a_partial_file_is_asked_for_again(apreco, site, only, monkeypatch, what, name, later):
    rows = BY_TOKEN[f"{name}ConsolidatedFile"].removeprefix("Status do Arquivo: Final\n")
    statuses = iter(["Parcial"] * (2 if "--wait" in later else 1) + ["Final"])

    def answer(_, fields):
        if "token" in fields:
            return f"Status do Arquivo: {next(statuses)}\n{rows}".encode()
        return b'{"redirectUrl":"~/download?token=t"}' if fields["date"] == str(DAY) else 404

    only(what)
    monkeypatch.setattr(fetching, "_SECONDS_BETWEEN_ROUNDS", 0)
    site.answer = answer
    assert "marks this file as partial" in apreco("fetch", "--date", DAY, "--mirror", site.url).err
    apreco("fetch", *later, "--mirror", site.url)
    [path] = Path(f"market/{DAY}").iterdir()
    assert path.read_text().startswith("Status do Arquivo: Final")


def test_a_report_that_was_got_on_its_own_day_is_asked_for_once_more(apreco, site, only):
    only("B3 price report")
    site.answer = lambda *_: PRICE_REPORT.encode()
    apreco("fetch", "--date", DAY, "--mirror", site.url)
    os.utime(f"market/{DAY}/PR250211.zip", (at(DAY).timestamp() + 20 * 3600,) * 2)
    said = [apreco("fetch", "--date", DAY, "--mirror", site.url).err for _ in range(2)]
    assert (len(site.asked), "again" in said[0]) == (2, False)


def test_the_events_of_what_is_held_are_fetched_and_applied(apreco, jsonl, site, only):
    split = {"isinCode": "BRAAAAACNOR0", "label": "DESDOBRAMENTO", "factor": "100,0"}
    income = {"isinCode": "BRFFFFCTF000", "label": "RENDIMENTO", "rate": "0,5"}
    lists = {
        ("Company", "AAAA"): [{"stockDividends": [split | {"lastDatePrior": "10/02/2025"}]}],
        ("Funds", "FFFF"): {"cashDividends": [income | {"lastDatePrior": "10/02/2025"}]},
        ("Company", "OOOO"): [{"cashDividends": []}],
    }
    asked = set()

    def answer(path, _):
        call, token = path.partition("GetListedSupplement")[2].split("/", 1)
        question = json.loads(base64.b64decode(token))
        asked.add(issuer := question.get("issuingCompany") or question["identifierFund"])
        return json.dumps(lists[call, issuer]).encode() if (call, issuer) in lists else b""

    only(None)
    site.answer = answer
    held = ["aaaa3", "FFFF11", "EEEE11", "OOOOC30", "GONE4F", "LTN 01/01/2026", "DI1F26", "BRL"]
    Path("book.csv").write_text(BOOK + "".join(f"F,{x},10,2025-02-10,\n" for x in held))
    fetched = apreco("fetch", "book.csv", "--date", DAY, "--mirror", site.url)
    assert asked == {"AAAA", "FFFF", "EEEE", "OOOO", "GONE"}
    [missing] = [line for line in fetched.err.splitlines() if line.startswith("could not get")]
    assert (fetched.status, "events of GONE" in missing) == (1, True)

    rows = [f"2025-02-{day},{x},10\n" for day in (10, 11) for x in ("AAAA3", "FFFF11")]
    Path("prices.csv").write_text("date,instrument,price\n" + "".join(rows))
    closed = jsonl("close", "book.csv", "prices.csv", "market")
    assert closed.of("holding")["AAAA3"]["quantity"] == 20
    assert closed.of("payment")["FFFF11"]["amount"] == 5


def test_a_series_that_stops_short_is_kept_and_named(site, tmp_path):
    site.answer = lambda *_: b'[{"data":"07/02/2025","valor":"13.15"}]'
    with pytest.raises(NotFetched, match="ends on 2025-02-07, and that of 2025-02-10 is not out"):
        fetch_one(site, tmp_path, "CDI of 2025 to 2025")
    assert (tmp_path / "series/sgs4389_2025-2029.json").exists()


@pytest.mark.parametrize(("day", "cause"), [("2025-03-04", "Carnival"), ("2150-01-05", "future")])
def test_fetch_refuses_a_day_that_can_have_no_files(apreco, site, day, cause):
    refused = apreco("fetch", "--date", day, "--mirror", site.url)
    assert (refused.status, cause in refused.err, site.asked) == (2, True, [])


def test_a_dropped_file_is_offered_only_when_complete(tmp_path):
    inbox, path = Inbox(tmp_path, 5), tmp_path / "a.csv"
    (tmp_path / "b.csv.part").write_text("x")
    with path.open("w", buffering=1) as writer:
        writer.write("one\n")
        assert inbox.settled(0) == []
        writer.write("two\n")
        assert inbox.settled(5) == inbox.settled(9) == []
        if sys.platform == "linux":
            assert inbox.settled(60) == []
    assert inbox.settled(61) == [path]
    inbox.done(path)
    assert inbox.settled(62) == []


def test_each_dropped_file_is_published_once_across_restarts(tmp_path, caplog):
    (folder := tmp_path / "in").mkdir()
    caplog.set_level("INFO", "apreco")

    async def drop(files):
        async with Journal(tmp_path / "log") as log, watching(log, Inbox(folder, 0.02), 1):
            for name, content in files.items():
                caplog.clear()
                (folder / name).write_text(content)
                while not any(name in x and "published" in x for x in caplog.messages):
                    await asyncio.sleep(0.01)
            reader = await log.reader(await log.starts([topics.TICKS, topics.POSITIONS]))
            batches = (await reader.poll(0)).values()
            await reader.close()
        return [codec.decode_record(x.value)[0][0] for batch in batches for x in batch]

    rates = "date,instrument,rate\n2026-02-06,LTN-2032-01-01,{}\n"
    assert len(asyncio.run(drop({"bad.csv": "junk", "rates.csv": rates.format(13)}))) == 1
    events = asyncio.run(drop({"book.csv": "fund,instrument,quantity\nF,LTN 2032,1\n"}))
    assert sorted(getattr(x, "instrument", "tick") for x in events) == ["LTN-2032-01-01", "tick"]
    assert len(asyncio.run(drop({"rates.csv": rates.format(14)}))) == 3

"""Each page's shell blocks, run in order in a scratch folder.

A page starts with `desk`, as `apreco init desk` writes it. A journal stands for the broker, and
holds that folder unless the page publishes it. A service gets a free port, and runs to the page's
end. A block that the page says to save is there as a file. A translation that changes no command
and no file is not run again.
"""

import os
import re
import secrets
import shlex
import shutil
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.manual import COMMANDS, PAGES, ROOT, blocks, name_of, saved_files

NOT_RUN = {
    "apreco fetch": "it would reach the publishers' sites; test_getting_data.py gives it a server",
    "apreco broker": "it would take port 9092; the Kafka tests start theirs by the same code",
    "make": "it would run the tests from within the tests",
    "pip install": "`make wheel-check` installs the package",
    "docker compose": "it needs Docker; tests/streams/deploy runs the file's commands",
    "kubectl": "it needs a cluster; tests/streams/deploy checks the manifests",
    "export": "it only sets secrets for Docker Compose",
}
OFFICIAL = {"ms260206.txt": "anbima/ms/ms260206.txt", "series": "series"}
SHOWS_A_DIFFERENCE = "docs/examples/fund.xml"
TOKEN = "a-token-for-the-manual"
LAUNCH = [sys.executable, "-c", "from apreco.streams.cli.main import main; main()"]


def lines_of(page):
    text = "".join(blocks(page, "sh")).replace("\\\n", " ")
    text = text.replace("$APRECO_TOKEN", TOKEN).replace("$MY_TOKEN", f"{TOKEN}-to-write")
    return [words for line in text.splitlines() if (words := shlex.split(line, comments=True))]


def pages_to_run():
    first = {}
    for page in PAGES:
        if lines := lines_of(page):
            first.setdefault((*map(shlex.join, lines), *saved_files(page)), page)
    return list(first.values())


def check_without_running(words):
    match words:
        case ["apreco", name, *arguments]:
            COMMANDS[name].make_context(name, [each for each in arguments if each != "&"])
        case ["make", target, *_]:
            assert f"\n{target}:" in (ROOT / "Makefile").read_text("utf-8")
        case ["python", "-m", module, *_]:
            assert find_spec(module)


def ask(url, headers=(), body=None):
    """The first line of the answer, which a stream has too."""
    request = urllib.request.Request(url, body, dict(each.split(": ") for each in headers))
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
        return answer.readline()


def eventually(attempt, seconds=120):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(urllib.error.HTTPError):
            if result := attempt():
                return result
        time.sleep(0.05)
    return attempt() or pytest.fail("it did not happen in time")


class Shell(ExitStack):
    def __init__(self, apreco, folder):
        super().__init__()
        self._apreco, self._folder, self._address = apreco, folder, None

    def run(self, words):
        if any(shlex.join(words).startswith(start) for start in NOT_RUN):
            check_without_running(words)
            if words[1] == "fetch" and Path("synthetic").is_dir():  # It stands for the download.
                shutil.copytree("synthetic", "market")
            return
        match self._made_local(words):
            case ["cd", folder]:
                os.chdir(folder)
            case ["mkdir", folder]:
                Path(folder).mkdir()
            case ["echo", text, ">>", path]:
                with Path(path).open("a", encoding="utf-8") as file:
                    print(text.replace("$(openssl rand -hex 24)", secrets.token_hex(24)), file=file)
            case ["apreco", "run" | "demo", *_] as command:
                self._start([each for each in command[1:] if each != "&"])
            case ["apreco", *arguments, ">", path]:
                Path(path).write_text(self._finish(arguments), "utf-8")
            case ["apreco", *arguments]:
                self._finish(arguments)
            case ["curl", *options, url]:
                headers = [options[at + 1] for at, each in enumerate(options) if each == "-H"]
                own_url = self._address + url.removeprefix("http://127.0.0.1:8080")
                assert url.startswith("http://127.0.0.1:8080/")
                body = options[options.index("-d") + 1].encode() if "-d" in options else None
                eventually(lambda: ask(own_url, headers, body))
            case _:
                pytest.fail(f"run `{shlex.join(words)}` here, or give NOT_RUN the reason")

    def _made_local(self, words):
        local = list(words)
        for at, word in enumerate(words):
            if word == "--broker":
                local[at : at + 2] = "--journal", str(self._folder / "apreco-journal")
            elif word == "--port":
                local[at + 1] = "0"
        return local

    def _finish(self, arguments):
        outcome = self._apreco(*arguments)
        assert outcome.status == int(SHOWS_A_DIFFERENCE in arguments), (arguments, outcome.err)
        return outcome.out

    def _start(self, arguments):
        output = self._folder / f"{time.monotonic_ns()}.out"
        environment = os.environ | {"PYTHONPATH": str(ROOT / "src"), "APRECO_TOKEN": TOKEN}
        with output.open("w") as file:
            service = subprocess.Popen(
                [*LAUNCH, *arguments], stdout=file, stderr=file, env=environment
            )
        self.callback(self._stop, service, output)

        def address():
            assert service.poll() is None, output.read_text()
            return re.search(r"http://127\.0\.0\.1:\d+", output.read_text())

        self._address = eventually(address)[0]
        eventually(lambda: ask(f"{self._address}/readyz"))

    @staticmethod
    def _stop(service, output):
        service.terminate()
        try:
            assert service.wait(120) == 0, output.read_text()
        finally:
            service.kill()


@pytest.mark.parametrize("page", pages_to_run(), ids=name_of)
def test_the_shell_blocks_run_in_order(page, apreco, tmp_path, monkeypatch, request):
    for name in [name for name in os.environ if name.startswith("APRECO_")]:
        monkeypatch.delenv(name)
    lines = lines_of(page)
    used = {word for words in lines for word in words}
    for name in used & OFFICIAL.keys():
        Path(name).symlink_to(request.getfixturevalue("data") / OFFICIAL[name])
    for name, text in saved_files(page):
        Path(name).write_text(text, "utf-8")
    if any(word.startswith("docs/examples/") for word in used):
        Path("docs").symlink_to(ROOT / "docs")
    with Shell(apreco, tmp_path) as shell:
        if "init" not in used:
            shell.run(["apreco", "init", "desk"])
        if "--broker" in used and "publish" not in used:
            shell.run(["apreco", "publish", "desk", "--broker", "any"])
        for words in lines:
            shell.run(words)


def test_every_reason_not_to_run_is_still_needed():
    lines = [shlex.join(words) for page in PAGES for words in lines_of(page)]
    assert [start for start in NOT_RUN if not any(line.startswith(start) for line in lines)] == []

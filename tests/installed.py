"""Try an installed `apreco` as a new user would: `python tests/installed.py PATH/TO/apreco`.

It uses the standard library alone, and works in an empty folder, away from the source.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import urllib.request
import zipfile
from pathlib import Path

IMPORT_ALL = """
import importlib, pkgutil, apreco
for module in pkgutil.walk_packages(apreco.__path__, "apreco."):
    if not module.name.endswith(("__main__", "reports.parquet")):
        importlib.import_module(module.name)
"""


def run(command, folder, status=0):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == status, f"{command}: {done.returncode}\n{done.stdout}{done.stderr}"
    return done.stdout


def check_imports(apreco, folder):
    """Also of the modules that only some commands load."""
    run([apreco.with_name("python"), "-c", IMPORT_ALL], folder)


def check_usage(apreco, folder):
    """What some pairs of Typer and Click get wrong."""
    run([apreco, "price"], folder, status=2)
    usage = run([apreco, "close", "--help"], folder)
    assert "\\[" not in usage, usage


def check_close(apreco, folder):
    """From files, and then through the agents, to the same digest."""

    def digest(*arguments):
        rows = run([apreco, "close", *arguments, "--held", "--format", "jsonl"], folder)
        return json.loads(rows.splitlines()[-1])["digest"]

    run([apreco, "init", "desk"], folder)
    from_files = digest("desk", "--report", "report.xlsx")
    assert zipfile.is_zipfile(folder / "report.xlsx")
    run([apreco, "publish", "desk", "--journal", "journal"], folder)
    assert digest("--journal", "journal") == from_files


def check_parquet(apreco, folder):
    """It is written where the extra is installed, and refused by name where it is not."""
    has_extra = any(apreco.parents[1].glob("lib/*/site-packages/pyarrow"))
    command = [apreco, "close", "desk", "--format", "parquet"]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=120)
    if has_extra:
        assert done.stdout.startswith(b"PAR1"), done.stderr
    else:
        assert (done.returncode, b"parquet" in done.stderr) == (2, True), done.stderr


def check_demo(apreco, folder):
    command = [apreco, "demo", "--seconds", "600"]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as demo:
        try:
            first = demo.stdout.readline()
            address = re.search(r"http://127\.0\.0\.1:\d+", first)
            assert address, first + demo.stdout.read()
            check_page(address[0])
        finally:
            demo.terminate()
            said = demo.communicate()[0]
    assert demo.returncode == 0, said
    assert "digest" in said, said


def check_page(address):
    """The page, and the scripts and styles that it names, were packaged; metrics are served."""
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    with fetch(address) as page:
        assets = re.findall(r'(?:src|href)="/?([^"#:]+\.(?:js|css))"', page.read().decode())
    assert assets
    for asset in assets:
        with fetch(f"{address}/{asset}") as answer:
            assert answer.read(), asset
    with fetch(f"{address}/metrics") as answer:
        assert b"apreco_" in answer.read()


if __name__ == "__main__":
    executable = Path(sys.argv[1]).absolute()
    os.environ.pop("PYTHONPATH", None)
    os.environ["PYTHONTZPATH"] = ""  # As on a system with no time zones of its own.
    with tempfile.TemporaryDirectory() as scratch:
        for check in (check_imports, check_usage, check_close, check_parquet, check_demo):
            check(executable, Path(scratch))
    print("the installed apreco closes a day from files and through the agents, and plays the demo")

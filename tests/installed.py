"""Try an installed `apreco` as a new user would: `python tests/installed.py PATH/TO/apreco`.

It uses the standard library alone, and works in an empty folder, away from the source.
"""

import re
import subprocess
import sys
import tempfile
import urllib.request
import zipfile
from pathlib import Path


def check_close(apreco, folder):
    for arguments in ("init desk", "close desk --held --report report.xlsx"):
        subprocess.run(
            [apreco, *arguments.split()], cwd=folder, stdout=subprocess.DEVNULL, check=True
        )
    assert zipfile.is_zipfile(folder / "report.xlsx")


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
    """The page, and the scripts and styles that it names, were packaged."""
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    with fetch(address) as page:
        assets = re.findall(r'(?:src|href)="/?([^"#:]+\.(?:js|css))"', page.read().decode())
    assert assets
    for asset in assets:
        with fetch(f"{address}/{asset}") as answer:
            assert answer.read(), asset


if __name__ == "__main__":
    executable = Path(sys.argv[1]).absolute()
    with tempfile.TemporaryDirectory() as scratch:
        check_close(executable, Path(scratch))
        check_demo(executable, Path(scratch))
    print("the installed apreco closes a day, and plays the demo with its page")

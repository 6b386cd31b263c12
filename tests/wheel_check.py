"""Build the wheel as the image does, and try it: `python -m tests.wheel_check [VERSIONS ...]`.

VERSIONS of the dependencies are `pinned`, `lowest` or `newest`; by default, all three. Each goes in
a new environment, where installed.py tries it. This needs only the standard library and pip.
"""

import os
import posixpath
import re
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
import venv
import zipfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
CONSTRAINT_VARIABLES = ("PIP_CONSTRAINT", "PIP_BUILD_CONSTRAINT")
_WILDCARDS = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}


def image_files(root: Path) -> Iterator[str]:
    """Docker's build context: the last rule that matches a file, or a folder above it, decides."""
    lines = map(str.strip, (root / ".dockerignore").read_text("utf-8").splitlines())
    rules = [_rule(line) for line in lines if line and not line.startswith("#")]
    for folder, _, names in os.walk(root):
        for name in names:
            path = Path(folder, name).relative_to(root).as_posix()
            if next((lets_in for rule, lets_in in reversed(rules) if rule.fullmatch(path)), True):
                yield path


def _rule(line: str) -> tuple[re.Pattern[str], bool]:
    if "[" in line or "\\" in line:
        raise ValueError(f".dockerignore: this check reads no ranges or escapes, as in {line}")
    pattern = posixpath.normpath(line.removeprefix("!").strip()).lstrip("/")
    parts = re.split(r"(\*\*/|\*\*|\*|\?)", pattern)
    expression = "".join(_WILDCARDS.get(part, re.escape(part)) for part in parts)
    return re.compile(f"{expression}(?:/.*)?"), line.startswith("!")


def at_lower_bound(requirement: str) -> str:
    """Exactly, so that a bound that cannot be installed fails and is not passed over."""
    found = re.match(r"([\w.-]+)[^;]*?>=\s*([\w.]+)[^;]*(;.*)?", requirement)
    if not found:
        raise ValueError(f"pyproject.toml: {requirement} has no lower bound")
    return f"{found[1]}=={found[2]}{found[3] or ''}"


def run(*command: str | Path, constraints: Path | None = None) -> None:
    env = {name: value for name, value in os.environ.items() if name not in CONSTRAINT_VARIABLES}
    if constraints:  # As a URL, since pip splits these variables at spaces.
        env |= dict.fromkeys(CONSTRAINT_VARIABLES, constraints.as_uri())
    if subprocess.run(command, env=env).returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}")


def build(source: Path, wheels: Path) -> Path:
    for path in image_files(ROOT):
        (source / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, source / path)
    pins = source / "constraints.txt"
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", wheels, source, constraints=pins)
    (wheel,) = wheels.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:  # Hatchling leaves out a missing one without a word.
        if not any(".dist-info/licenses/" in name for name in archive.namelist()):
            sys.exit("the wheel has no licence: let its file through .dockerignore")
    return wheel


def try_wheel(wheel: Path, arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, symlinks=True)
        install = ("install", "--no-compile", "--only-binary", ":all:")
        run(*PIP, "--python", folder, *install, wheel, *arguments)
        run(sys.executable, ROOT / "tests/installed.py", Path(folder, "bin/apreco"))


def main(asked: list[str]) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    with_extras = [*project["dependencies"], *project["optional-dependencies"]["parquet"]]
    versions = {
        "pinned": ["--constraint", str(ROOT / "constraints.txt")],
        "lowest": [at_lower_bound(each) for each in with_extras],
        "newest": [],
    }
    if not set(asked) <= set(versions):
        sys.exit(f"choose among {', '.join(versions)}")
    with tempfile.TemporaryDirectory() as scratch:
        wheel = build(Path(scratch, "source"), Path(scratch, "wheels"))
        for name in asked or versions:
            print(f"the wheel, with the {name} dependencies", flush=True)
            start = time.monotonic()
            try_wheel(wheel, versions[name])
            print(f"{name}: {time.monotonic() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

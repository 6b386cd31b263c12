"""Rewrite constraints.txt with the newest versions that pyproject.toml allows."""

import json
import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
HEADER = "# Written by `make constraints`.\n"
EDITABLE_BUILD = "editables"  # Hatchling asks for it only during an editable install.


def resolve(*arguments: str) -> dict[str, str]:
    """What pip would put in an empty environment, with no compiler."""
    with tempfile.TemporaryDirectory() as target:
        command = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        command += ["--dry-run", "--ignore-installed", "--only-binary", ":all:", "--report", "-"]
        done = subprocess.run(
            [*command, "--target", target, *arguments],
            env={name: value for name, value in os.environ.items() if name != "PIP_CONSTRAINT"},
            stdout=subprocess.PIPE,
        )
    if done.returncode:
        sys.exit("constraints.txt is unchanged")
    found = (each["metadata"] for each in json.loads(done.stdout)["install"])
    return {re.sub(r"[-_.]+", "-", each["name"]).lower(): each["version"] for each in found}


def main() -> None:
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    project = settings["project"]
    oldest, *later = re.findall(r"Python :: (3\.\d+)", "\n".join(project["classifiers"]))
    if f"{sys.version_info.major}.{sys.version_info.minor}" != oldest:
        sys.exit(
            f"the versions must suit Python {oldest}: "
            f"remove .venv, and run make constraints PYTHON=/path/to/python{oldest}"
        )
    versions = resolve(
        *project["dependencies"],
        *(each for extra in project["optional-dependencies"].values() for each in extra),
        *settings["build-system"]["requires"],
        EDITABLE_BUILD,
    )
    pins = [f"{name}=={version}" for name, version in sorted(versions.items())]
    for python in later:
        print(f"looking for wheels for Python {python}", flush=True)
        resolve("--no-deps", "--python-version", python, *pins)
    (ROOT / "constraints.txt").write_text(HEADER + "\n".join(pins) + "\n", "utf-8")


if __name__ == "__main__":
    main()

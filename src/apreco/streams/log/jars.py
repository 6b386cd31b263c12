"""Apache Kafka's jars, fetched once by Maven and cached for the user."""

import fcntl
import hashlib
import os
import re
import shutil
import subprocess
import tempfile
from importlib.resources import files
from pathlib import Path

from apreco.streams.log.base import LogError

OLDEST_JAVA = 17
_JAVA = f"Java {OLDEST_JAVA} or later"
_MAVEN = "Maven"


class BrokerError(LogError):
    """The local broker cannot run. The message says why, and what to do."""


def java() -> str:
    """The Java that Maven would use too."""
    home = os.environ.get("JAVA_HOME")
    return str(Path(home, "bin", "java")) if home else "java"


def missing_tools() -> list[str]:
    """What must be installed before a local broker can start, by name."""
    found = {_JAVA: _java_version() >= OLDEST_JAVA, _MAVEN: shutil.which("mvn") is not None}
    return [tool for tool, present in found.items() if not present]


def class_path() -> str:
    """Download the jars if this is their first use. Raises `BrokerError`."""
    pom = files(__package__).joinpath("pom.xml").read_bytes()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "apreco"
    jars = cache / f"kafka-{hashlib.sha256(pom).hexdigest()[:12]}"
    if not jars.is_dir():
        require_tools()
        try:
            _download(pom, jars)
        except OSError as error:
            raise BrokerError(
                f"cannot keep Apache Kafka in {cache}: {error.strerror}; "
                "set XDG_CACHE_HOME to another folder"
            ) from error
    return str(jars / "*")


def require_tools() -> None:
    if missing := missing_tools():
        raise BrokerError(
            f"a local Apache Kafka needs {' and '.join(missing)}; install what is missing, "
            "or use the embedded journal, which needs no broker"
        )


def _java_version() -> int:
    try:
        banner = subprocess.run([java(), "-version"], capture_output=True, text=True).stderr
    except OSError:
        return 0
    major = re.search(r'version "(\d+)', banner)
    return int(major[1]) if major else 0


def _download(pom: bytes, jars: Path) -> None:
    """The folder appears whole or not at all, and one process fetches while the others wait."""
    jars.parent.mkdir(parents=True, exist_ok=True)
    with jars.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if jars.is_dir():
            return
        with tempfile.TemporaryDirectory(dir=jars.parent) as scratch:
            Path(scratch, "pom.xml").write_bytes(pom)
            maven = subprocess.run(
                ["mvn", "-B", "-q", "dependency:copy-dependencies", "-DoutputDirectory=jars"],
                cwd=scratch,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
            )
            if maven.returncode:
                cause = "\n".join(maven.stdout.strip().splitlines()[:3])
                raise BrokerError(
                    "Maven could not download Apache Kafka; check the network and "
                    f"~/.m2/settings.xml. It said:\n{cause}"
                )
            Path(scratch, "jars").rename(jars)

"""The command, run in this process for speed. The Kafka tests run it as a process."""

import json
import sys
from typing import NamedTuple

import pytest

from apreco.streams.cli import application


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return [json.loads(line) for line in self.out.splitlines()]

    def of(self, kind, key="instrument"):
        return {row[key]: row for row in self.rows if row["type"] == kind}


@pytest.fixture
def apreco(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, form=None):
        options = ("--format", form) if form else ()
        monkeypatch.setattr(sys, "argv", ["apreco", *map(str, arguments), *options])
        with pytest.raises(SystemExit) as exit_:
            application.run(application.application(sys.argv[1:]))
        return Outcome(exit_.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def jsonl(apreco):
    return lambda *arguments: apreco(*arguments, form="jsonl")

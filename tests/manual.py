"""The pages of the manual, taken apart."""

import re
from pathlib import Path

import pytest
import typer

from apreco.streams.cli.application import application

ROOT = Path(__file__).resolve().parents[1]
ENGLISH = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PORTUGUESE = [ROOT / "README.pt-BR.md", *sorted(ROOT.glob("docs/pt-BR/*.md"))]
PAGES = [*ENGLISH, *PORTUGUESE]
COMMANDS = typer.main.get_command(application()).commands

_BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
_SAVED = re.compile(r"\s(?:as|como)\s`([\w.-]+)`:\n\n```\w*\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.name


def blocks(page, language):
    return [text for found, text in _BLOCK.findall(page.read_text("utf-8")) if found == language]


def saved_files(page):
    """The blocks that the reader is told to save, each with its file's name."""
    return _SAVED.findall(page.read_text("utf-8"))


def each_block(language):
    examples = [
        pytest.param(text, id=f"{page.name}-{number}")
        for page in PAGES
        for number, text in enumerate(blocks(page, language), start=1)
    ]
    return pytest.mark.parametrize("text", examples)


def prose(page):
    return _BLOCK.sub("", page.read_text("utf-8"))


def spans(page):
    """What the text has between backticks."""
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose(page))]


def options_of(*commands):
    parameters = (each for name in commands for each in COMMANDS[name].params)
    return {"--help", *(flag for each in parameters for flag in (*each.opts, *each.secondary_opts))}

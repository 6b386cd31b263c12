"""What is declared, pinned and sent to the image. `make wheel-check` builds and installs it."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.wheel_check import ROOT, at_lower_bound, image_files

SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
PROJECT = SETTINGS["project"]
DECLARED = [
    *PROJECT["dependencies"],
    *(each for extra in PROJECT["optional-dependencies"].values() for each in extra),
    *SETTINGS["build-system"]["requires"],
]


def pins():
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    return [line for line in lines if not line.startswith("#")]


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (each.name.partition(".")[0] for each in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_the_constraints_are_names_and_exact_versions_only():
    assert [line for line in pins() if not re.fullmatch(r"[a-z0-9-]+==\d[\w.]*", line)] == []


def test_every_declared_dependency_is_pinned_within_its_bounds():
    pinned = dict(line.partition("==")[::2] for line in pins())
    wrong = {}
    for requirement in map(Requirement, DECLARED):
        version = pinned.get(canonicalize_name(requirement.name))
        if version is None or version not in requirement.specifier:
            wrong[str(requirement)] = version
    assert wrong == {}, "run `make constraints`"


def test_whatever_the_source_imports_is_a_runtime_dependency_or_in_an_extra_for_users():
    offered = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["parquet"]]
    declared = {canonicalize_name(Requirement(each).name) for each in offered}
    imported = {name for path in (ROOT / "src").rglob("*.py") for name in imported_by(path)}
    providers = packages_distributions()
    undeclared = [
        name
        for name in imported - sys.stdlib_module_names - {"apreco"}
        if declared.isdisjoint(map(canonicalize_name, providers.get(name, ())))
    ]
    assert undeclared == []


@pytest.mark.parametrize(
    ("declared", "lowest"),
    [
        ("a-b[c]>=0.14,<0.15", "a-b==0.14"),
        ("a <3, >= 2.1", "a==2.1"),
        ("a>=1; python_version >= '3.12'", "a==1; python_version >= '3.12'"),
    ],
)
def test_the_lowest_version_is_the_lower_bound(declared, lowest):
    assert at_lower_bound(declared) == lowest


@pytest.mark.parametrize("declared", ["a", "a<2", "a; python_version >= '3.12'"])
def test_a_dependency_with_no_lower_bound_is_refused(declared):
    with pytest.raises(ValueError, match="no lower bound"):
        at_lower_bound(declared)


def test_the_image_gets_what_the_build_needs_and_nothing_else():
    source = {
        path.relative_to(ROOT).as_posix()
        for path in (ROOT / "src").rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    named = {"pyproject.toml", "constraints.txt", PROJECT["readme"], *PROJECT["license-files"]}
    assert set(image_files(ROOT)) == source | named


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("# a.md\n\n*.md", "src/b.md src/deep/c.py srcs"),
        ("**/*.md", "src/deep/c.py srcs"),
        ("/src/", "a.md srcs"),
        ("src?", "a.md src/b.md src/deep/c.py"),
        ("*\n!src\n**/deep", "src/b.md"),
        ("!src\n*", ""),
    ],
)
def test_ignore_rules_are_read_as_docker_reads_them(rules, expected, tmp_path):
    (tmp_path / "src/deep").mkdir(parents=True)
    for name in ("a.md", "src/b.md", "src/deep/c.py", "srcs"):
        (tmp_path / name).touch()
    (tmp_path / ".dockerignore").write_text(rules, "utf-8")
    assert set(image_files(tmp_path)) - {".dockerignore"} == set(expected.split())

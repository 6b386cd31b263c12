import datetime as dt
import re
import tomllib
from typing import get_args

import pytest
from msgspec import structs

from apreco.schemas.policy import AssetClass, LimitChanges, Policy
from apreco.streams.feeds import InputError
from apreco.streams.feeds.policy_file import default_policy_text, read_policy


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content):
        path = tmp_path / "policy.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_policy(path.relative_to(tmp_path))

    return read


def problems(read, content):
    with pytest.raises(InputError) as refused:
        read(content)
    return refused.value.problems


def test_the_default_file_is_the_default_policy_in_effect(read):
    written, default = read(default_policy_text()), Policy()
    assert structs.replace(written, limits=default.limits) == default
    assert written.limits.instruments == {}
    for asset_class in get_args(AssetClass):
        assert written.limits.of(asset_class) == default.limits.of(asset_class)


def test_the_default_file_names_every_setting():
    document = tomllib.loads(re.sub(r'(?m)^# (\w+ = "\w+")$', r"\1", default_policy_text()))
    limits = document.pop("limits")
    assert {name: set(section) for name, section in document.items()} == {
        name: set(section.__struct_fields__)
        for name, section in structs.asdict(Policy()).items()
        if name != "limits"
    }
    assert set(limits) == set(get_args(AssetClass))
    assert set(limits["fixed_income"]) == set(LimitChanges.__struct_fields__)


def test_a_file_changes_only_what_it_names(read):
    assert read("") == Policy()
    limits = read("[limits.equity]\nmin_band = 3\n[limits.instruments.X]\nband_sigmas = 4").limits
    own = limits.of("equity", "X")
    assert (own.min_band, own.band_sigmas, own.default_band) == (3, 4, 10)


@pytest.mark.parametrize("written", ['"08:30"', '"8:30"', '"08:30:00"', "08:30:00"])
def test_a_windows_file_and_every_way_to_write_a_time_are_read(read, written):
    policy = read(f"\ufeff# São Paulo\r\n[day]\r\nopen_at = {written}\r\n")
    assert policy.day.open_at == dt.time(8, 30)


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ("[limits.equity]\n\n# Wider.\nband_sigma = 3", 4, "did you mean band_sigmas?"),
        ("[alerts]\n[liquidty]\nliquid_above = 3", 2, "did you mean liquidity?"),
        ("[limits.equities]", 1, "did you mean equity?"),
        ('[limits.instruments."A.B"]\nvol_jmp = 1', 2, "did you mean vol_jump?"),
        ("\nlimits = { option = { zzz = 1 } }", 2, "choose from band_sigmas"),
        ("[prices]\ngroup_from = 3", 2, "it belongs under [alerts]"),
        ('[options]\nlast_resort = "EWMA"', 2, 'did you mean "ewma"?'),
        ("[prices]\nopening = 3", 2, 'choose from "one_day_of_cdi", "same_rate"'),
        ("[alerts]\nresolve_below = 80", 2, "above 0 and at most 1"),
        ("[alerts]\nresolve_below = nan", 2, "cannot be nan"),
        ("[alerts]\nrate_fixing_jump = inf", 2, "cannot be inf"),
        ('[limits.equity]\nmin_band = "2%"', 2, "at least 0, unquoted"),
        ("[liquidity]\nliquid_above = 30.5", 2, "a whole number"),
        ("[liquidity]\nliquid_above = true", 2, "a whole number"),
        ('[day]\nopen_at = "25:00"', 2, 'such as "09:00"'),
        ('\n[day]\nopen_at = "23:00"', 2, "order"),
        ('[day]\nrequired_sources = [\n"B3",\n1,\n]', 2, "a list of quoted names"),
        ("alerts = 1", 1, "is a section"),
        ("[limits.equity]\nmin_band = 1,5\n", 2, "not valid TOML"),
        ("[day]\nopen_at = 09:00\n", 2, "not valid TOML"),
        ("[day]\nrequired_sources = [\n", 2, "not valid TOML"),
        (b"[day]\n# S\xe3o Paulo", 2, "not UTF-8"),
    ],
)
def test_a_fault_is_named_with_its_line_and_a_way_to_mend_it(read, content, line, words):
    [problem] = problems(read, content)
    assert problem.startswith(f"policy.toml:{line}: ")
    assert words in problem


def test_every_fault_is_reported_at_its_own_line(read):
    found = problems(read, "[limits.equity]\nx = 1\n[limits.option]\nmin_band = 1\nx = 1")
    assert [problem.split(":")[1] for problem in found] == ["2", "5"]


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"nothing\.toml: cannot be read"):
        read_policy(tmp_path / "nothing.toml")

import tomllib
from pathlib import Path

import pytest
from check_wheels import own_requirements, pins, unmet
from packaging.requirements import Requirement
from supported import PLATFORMS

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
ROWS = {row.name: row for row in PLATFORMS}


@pytest.mark.parametrize("name", ROWS)
def test_the_lock_has_one_fitting_version_of_everything_that_is_asked_for(name):
    for python in ROWS[name].pythons:
        assert unmet(own_requirements(), ROWS[name], python) == []


@pytest.mark.parametrize(
    ("name", "package", "last_with_wheels"),
    [
        ("macOS 14 or later on Intel", "numba", "0.62.1"),
        ("macOS 12 on Intel", "pyside6-essentials", "6.9.3"),
        ("macOS 12 on Apple silicon", "pyside6-essentials", "6.9.3"),
        ("macOS 13 on Apple silicon", "pyside6-essentials", "6.11.3"),
        ("macOS 13 on Apple silicon", "av", "15.1.0"),
    ],
)
def test_an_older_mac_is_held_back_and_no_other_system_is(name, package, last_with_wheels):
    assert pins(ROWS[name], 12)[package] == last_with_wheels
    for other in ("Windows on x86-64", "Linux on x86-64", "macOS 14 or later on Apple silicon"):
        assert pins(ROWS[other], 12)[package] != last_with_wheels


def test_the_docs_promise_the_systems_that_are_checked():
    page = (ROOT / "docs/reference" / "install.md").read_text(encoding="utf-8")
    for row in PLATFORMS:
        assert f"| {row.name} | 3.{row.pythons[0]} to 3.{row.pythons[-1]} |" in page


def test_whatever_users_install_has_a_lower_bound():
    extras = [line for name in ("cluster", "pandas", "video", "xarray") for line in EXTRAS[name]]
    wanted = [*map(Requirement, [*PROJECT["dependencies"], *extras])]
    bounded = {each.name for each in wanted if ">=" in str(each.specifier) and not each.marker}
    assert bounded == {each.name for each in wanted}

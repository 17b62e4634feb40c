import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]


def test_the_lock_has_a_fitting_version_of_everything_that_is_asked_for():
    lines = (ROOT / "packaging" / "lock.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if line and not line.lstrip().startswith("#")]
    for wanted in map(Requirement, [*PROJECT["dependencies"], *EXTRAS["test"], *EXTRAS["build"]]):
        found = [pin for pin in pins if pin.name == canonicalize_name(wanted.name)]
        assert found, wanted
        for (exact,) in (pin.specifier for pin in found):
            assert exact.operator == "==" and exact.version in wanted.specifier, wanted


@pytest.mark.parametrize("line", [*PROJECT["dependencies"], *EXTRAS["cluster"], *EXTRAS["video"]])
def test_whatever_users_install_has_a_lower_bound(line):
    assert ">=" in {bound.operator for bound in Requirement(line).specifier}

"""Run the tests with every dependency at the lower bound that pyproject.toml gives it.

    python packaging/check_oldest.py [PYTEST OPTIONS]

Use the oldest Python that Kurascope supports: newer ones have no wheels of those versions.
"""

import re
import sys
import tomllib

from start import ROOT, install, make_environment, run_tests


def lower_bounds() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    tested = ("cluster", "pandas", "test", "video", "xarray")
    lines = [*project["dependencies"], *(line for name in tested for line in extras[name])]
    bounds = (re.match(r"([\w-]+)>=([\d.]+)", line) for line in lines)
    return [f"{bound[1]}=={bound[2]}" for bound in bounds if bound]


if __name__ == "__main__":
    environment = ROOT / "build" / "oldest"
    make_environment(environment)
    versions = environment / "versions.txt"
    versions.write_text("\n".join(lower_bounds()))
    install(environment, "--editable", f"{ROOT}[test]", versions=versions)
    sys.exit(run_tests(environment, sys.argv[1:]))

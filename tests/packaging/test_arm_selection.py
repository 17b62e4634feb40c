"""The ARM check is run seldom, so a renamed test would break it unnoticed."""

import runpy
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_each_test_that_the_arm_check_selects_exists(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "packaging")
    for selected in runpy.run_path(str(ROOT / "packaging" / "check_arm.py"))["SELECTION"]:
        file, _, name = selected.partition("[")[0].partition("::")
        assert f"def {name or 'test_'}" in (ROOT / file).read_text(encoding="utf-8"), selected

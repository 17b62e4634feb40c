"""docs/adding-a-view.md is followed in a copy of kuracore, which a second pytest then uses."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "adding-a-view.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_one_file_and_one_line_add_a_view_everywhere(tmp_path):
    shutil.copytree(ROOT / "kuracore", tmp_path / "kuracore")
    shutil.copytree(ROOT / "resources", tmp_path / "resources")
    source, line = re.findall(r"```py\n(.*?)```", PAGE, re.S)
    (tmp_path / re.search(r"Write `(.*?)`", PAGE)[1]).write_text(source, encoding="utf-8")
    registry = tmp_path / re.search(r"`VIEW_MODULES` in `(.*?)`", PAGE)[1]
    registry.write_text(registry.read_text().removesuffix("}\n") + line + "}\n")
    options = ["-q", "-o", "pythonpath=", "-p", "no:cacheprovider", "--no-xvfb"]
    options += ["-p", "no:hypothesispytest"]  # which would read all our source
    paths = os.pathsep.join(map(str, (tmp_path, ROOT, ROOT / "app")))
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "pytest",
            *options,
            Path(__file__).with_name("added_view_checks.py"),
        ],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
        check=False,
    )
    assert "4 passed" in done.stdout, done.stdout + done.stderr

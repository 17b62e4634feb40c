"""Programs that were written against release 0.1 still run, and print what they did then.

The fixtures are that release's examples and a script that it exported, each with its output.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from kuracore.cli import main

FOLDER = Path(__file__).parent / "fixtures" / "release-0.1"
NUMBER = r"-?\d+\.?\d*(?:e[-+]?\d+)?"


@pytest.mark.parametrize("name", ["readme", "scripting", "architecture", "exported"])
@pytest.mark.slow
def test_a_script_prints_the_same_numbers_and_no_warning(name, tmp_path):
    done = subprocess.run(
        [sys.executable, "-W", "ignore:FigureCanvasAgg", FOLDER / f"{name}.py.txt"],
        cwd=tmp_path,
        env=os.environ | {"MPLBACKEND": "Agg", "PYTHONIOENCODING": "utf-8"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    assert not re.search("Notice|Warning", done.stderr), done.stderr
    then = (FOLDER / f"{name}.out.txt").read_text(encoding="utf-8")
    numbers = [list(map(float, re.findall(NUMBER, text))) for text in (done.stdout, then)]
    assert numbers[0] == pytest.approx(numbers[1], abs=1e-6)


@pytest.mark.parametrize(
    "line",
    [
        "run fig1b --set coupling.k=2 --set integrator.1.dt=1e-3 --out strong.npz",
        "sweep fig1d --vary coupling.k1=0:4:5 --seeds 2 --transient 30 --out sweep.csv",
        "converge fig3 --methods euler,rotation --seconds 0.1 --out trials.csv",
        "figure drift --panels spheres,p3,error-drift --at 3 --width two --out drift.svg",
    ],
)
def test_a_command_still_writes_its_file(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(line.split()) == 0
    assert Path(line.split()[-1]).stat().st_size > 500

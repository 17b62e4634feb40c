"""The page on adding an observable, followed in a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kuracore
from kuracore.locations import resource
from tests.app.test_following_the_docs import register

PAGE = Path(__file__).parents[2] / "docs/contributing" / "adding-an-observable.md"
USES = """
import kuracore
from kuracore.cli import main

short = ["fig1b", "--set=run.duration=1"]
assert main(["run", *short, "--diagnostics=hemisphere", "--out=run.h5"]) == 0
assert main(["run", *short, "--diagnostics=hemisphere", "--out=run.csv"]) == 0
assert main(["figure", "run.h5", "--panels=error-hemisphere", "--out=plot.svg"]) == 0
short.append("--vary=coupling.k=0.5")
assert main(["sweep", *short, "--observables=hemisphere", "--out=s.csv"]) == 0
print(*kuracore.load_run("run.h5").diagnostics["hemisphere"][:, -1])
"""


@pytest.mark.slow
def test_one_file_and_one_line_reach_runs_files_figures_and_sweeps(tmp_path):
    package = shutil.copytree(Path(kuracore.__file__).parent, tmp_path / "kuracore")
    shutil.copytree(resource(""), package / "resources", dirs_exist_ok=True)
    module, line = re.findall(r"```py\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S)
    (package / "simulation" / "observables" / "hemisphere.py").write_text(module, encoding="utf-8")
    register(package / "registries.py", "OBSERVABLE_MODULES", line)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", USES], cwd=tmp_path, env=environment)

    final = kuracore.run(kuracore.load("fig1b").edit({"run.duration": 1})).final
    expected = [np.mean(sigma @ sigma.mean(axis=0) > 0) for sigma in final]
    assert list(map(float, printed.split())) == expected
    samples = pd.read_csv(tmp_path / "run.csv")
    assert list(samples[samples.t == 1].hemisphere) == expected
    late = samples[samples.t >= 0.5].groupby("lane").hemisphere.mean()
    assert list(pd.read_csv(tmp_path / "s.csv")["average.hemisphere"]) == pytest.approx(list(late))
    assert "share on the side of p" in (tmp_path / "plot.svg").read_text(encoding="utf-8")

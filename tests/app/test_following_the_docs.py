"""Each page on adding something is followed in a copy of kuracore, which a second pytest uses."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from kuracore.model.terms.term import TermSection

ROOT = Path(__file__).parents[2]
MEMORY = """
from kuracore.arrays import Floats
from TERM_BASE import TermSection

class Memory(TermSection):
    name = "memory"
    mass: float = 0.0

    def rate(self):
        return self.mass and 1 / self.mass

    def block_shapes(self, system):
        return {"trace": (system.oscillators, system.dimension)}

    def first_blocks(self, population):
        return {"trace": population.random("v").normal(size=(population.oscillators, 3))}
""".replace("TERM_BASE", TermSection.__module__)


def register(registry, name, line):
    text = registry.read_text(encoding="utf-8")
    end = text.index("\n}\n", text.index(f"\n{name}")) + 1
    registry.write_text(text[:end] + line + text[end:], encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("thing", ["view", "term", "study"])
def test_one_file_and_one_line_add_it_everywhere(thing, tmp_path):
    page = (ROOT / "docs/contributing" / f"adding-a-{thing}.md").read_text(encoding="utf-8")
    shutil.copytree(ROOT / "kuracore", tmp_path / "kuracore")
    shutil.copytree(ROOT / "resources", tmp_path / "resources")
    source, line = re.findall(r"```py\n(.*?)```", page, re.S)
    file = tmp_path / re.search(r"Write\s`(.*?)`", page)[1]
    file.write_text(source, encoding="utf-8")
    name, registry = re.search(r"`(\w+_MODULES)` in `(.*?)`", page).groups()
    register(tmp_path / registry, name, line)
    if thing == "term":  # and one that no part knows
        file.with_name("memory.py").write_text(MEMORY, encoding="utf-8")
        register(tmp_path / registry, name, '    "memory": "memory",\n')
    options = ["-q", "-o", "pythonpath=", "-p", "no:cacheprovider", "--no-xvfb"]
    options += ["-p", "no:hypothesispytest"]  # which would read all our source
    checks = Path(__file__).with_name(f"added_{thing}_checks.py")
    paths = os.pathsep.join(map(str, (tmp_path, ROOT, ROOT / "app")))
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, checks],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr

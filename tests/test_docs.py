"""The examples in the README and the docs run."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from scipy.io import savemat

import kuracore
from kuracore.cli import main
from tests.systems import slow

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(language):
    texts = (page.read_text(encoding="utf-8") for page in PAGES)
    found = [code for text in texts for code in re.findall(rf"```{language}\n(.*?)```", text, re.S)]
    assert found  # pytest would only skip a test that has no cases
    return found


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "code", [slow(x) if n else x for n, x in enumerate(blocks("python"))], ids=lambda _: "python"
)
def test_python_examples_print_something(code, capsys):
    if code in PAGES[0].read_text(encoding="utf-8") or re.search("pyplot|kurascope", code):
        # What a newcomer tries first, and what may open a window, get a process of their own.
        assert subprocess.check_output([sys.executable, "-W", "error::RuntimeWarning", "-c", code])
    else:
        Path("example.py").write_text(code, encoding="utf-8")
        runpy.run_path("example.py", run_name="__main__")
        assert capsys.readouterr().out


@pytest.mark.parametrize("text", blocks("toml"), ids=lambda _: "toml")
def test_experiment_files_run(text):
    savemat("angles.mat", {"theta": [0, 90, 135], "other": [1]})
    if "[system]" not in text:  # a section that is added to an experiment
        kuracore.save(kuracore.load("fig3"), "example.toml")
        text = f"{Path('example.toml').read_text(encoding='utf-8')}\n{text}"
    Path("example.toml").write_text(text, encoding="utf-8")
    assert main(["run", "example.toml", "--out", "example.npz"]) == 0


@pytest.mark.parametrize(
    "lines",
    [lines for block in blocks("sh") if (lines := re.findall(r"(?m)^kuracore (.*)", block))],
    ids=lambda lines: lines[0],
)
@pytest.mark.slow
def test_commands_succeed_in_their_order(lines):
    for line in lines:
        assert main(shlex.split(line, comments=True)) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall("(?m)^#+ (.*)", target.read_text(encoding="utf-8").lower())
            assert anchor in [re.sub(r"[^\w ]", "", text).replace(" ", "-") for text in headings]

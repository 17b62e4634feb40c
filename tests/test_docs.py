"""The examples in the README and the docs run."""

import re
import shlex
from pathlib import Path

import pytest

from kuracore.cli import main
from kuracore.experiment.toml_form import from_toml

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    texts = (page.read_text(encoding="utf-8") for page in PAGES)
    return [code for text in texts for code in re.findall(rf"```{language}\n(.*?)```", text, re.S)]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("code", blocks("python"), ids=lambda _: "python")
def test_python_examples_print_something(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("text", blocks("toml"), ids=lambda _: "toml")
def test_experiment_files_are_valid(text):
    assert from_toml(text).integrator


@pytest.mark.parametrize("line", re.findall(r"(?m)^kuracore (.*)", "".join(blocks("sh"))))
def test_commands_succeed(line):
    assert main(shlex.split(line, comments=True)) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []

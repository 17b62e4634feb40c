"""The public names, and how they refuse what they cannot use."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest

import kuracore

SHORT = kuracore.load("fig1b").edit({"run.duration": 0.1})
PUBLIC = {
    "load": ["source"],
    "load_run": ["path"],
    "presets": [],
    "run": ["experiment", "progress", "diagnostics", "resume", "threads"],
    "save": ["what", "path"],
    "Experiment": None,
    "InputError": None,
    "Notice": None,
    "Run": None,
    "Stop": None,
}


def test_these_are_all_the_public_names():
    assert set(kuracore.__all__) == {*PUBLIC, "__version__"}


@pytest.mark.parametrize(("name", "arguments"), PUBLIC.items())
def test_each_keeps_its_arguments_and_is_documented(name, arguments):
    member, page = getattr(kuracore, name), Path(__file__).parents[2] / "docs" / "scripting.md"
    assert member.__doc__
    assert f"| `{name}" in page.read_text(encoding="utf-8")
    if arguments is not None:
        assert list(inspect.signature(member).parameters)[: len(arguments)] == arguments


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kuracore.run("fig2"), "experiment: must be an Experiment"),
        (lambda: kuracore.run(SHORT, resume="x.h5"), "resume: must be a Run"),
        (lambda: kuracore.run(SHORT, threads=0), "threads: must be a whole number from 1"),
        (lambda: kuracore.save("fig2", "x.toml"), "what: must be an Experiment or a Run"),
        (lambda: kuracore.save(SHORT, "x.png"), "x.png: that is a format for results"),
        (lambda: SHORT.edit({"change.time": 3}), "change.time: does not exist"),
    ],
)
def test_misuse_is_an_input_error_that_names_the_argument(call, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(kuracore.InputError, match=message):
        call()
    assert not list(tmp_path.iterdir())


def test_one_diagnostic_needs_no_list():
    assert "norm" in kuracore.run(SHORT, diagnostics="norm").diagnostics


def test_an_edit_reaches_into_a_section_that_is_unset_and_takes_numpys_scalars():
    edited = SHORT.edit({"sweep.seeds": 3, "frequencies.mean": np.array(2.0)})
    assert (edited.sweep.seeds, edited.frequencies.mean) == (3, 2)


def test_pydantics_own_dump_loses_nothing():
    assert kuracore.Experiment.from_dict(json.loads(SHORT.model_dump_json())) == SHORT


@pytest.mark.parametrize(
    "forcing",
    [
        {"kind": "formula", "components": [0.0, "-0", "1 - 1"]},
        {"kind": "rotating", "amplitude": 0, "frequency": 1},
    ],
)
def test_a_force_of_zero_keeps_the_closed_form(forcing):
    edits = {"forcing": forcing, "run.duration": 1, "integrator": [{"reference": True}]}
    assert kuracore.run(kuracore.load("fig1a").edit(edits)).steps == (0,)

"""The public names, and how they refuse what they cannot use."""

import inspect
import json
import re
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import numpy as np
import pytest

import kuracore

SHORT = kuracore.load("fig1b").edit({"run.duration": 0.1})
PUBLIC = {
    "load": "source",
    "load_run": "path trajectories",
    "load_sweep": "path",
    "presets": "",
    "run": "experiment progress diagnostics resume threads from_end trajectories",
    "sweep": "experiment vary seeds seeded refine longer transient hysteresis observables workers",
    "branch": "experiment vary reduced lane at progress allow_code",
    "Branch": None,
    "converge": "experiment methods target seconds progress",
    "study": "experiment name progress allow_code",
    "lyapunov": "experiment count transient reference progress allow_code",
    "check": "experiment trajectory progress choices",
    "transition": "experiment largest_k",
    "ott_antonsen": "experiment",
    "figure": "result panels at pyplot progress",
    "compare": "runs seeds progress allow_code",
    "film": "result path panels frames progress",
    "plot_numbers": "result panel at progress",
    "save": "what path trajectories parameters",
    "Check": None,
    "Convergence": None,
    "Lyapunov": None,
    "Sweep": None,
    "Transition": None,
    "Experiment": None,
    "InputError": None,
    "Notice": None,
    "Run": None,
    "Stop": None,
}


def test_these_are_all_the_public_names():
    assert set(kuracore.__all__) == {*PUBLIC, "__version__"}
    assert set(kuracore.__all__) <= set(dir(kuracore))


@pytest.mark.parametrize(("name", "arguments"), PUBLIC.items())
def test_a_public_name_keeps_its_arguments_and_is_documented(name, arguments):
    member, page = (
        getattr(kuracore, name),
        Path(__file__).parents[2] / "docs/reference" / "python.md",
    )
    assert member.__doc__
    assert f"| `{name}" in page.read_text(encoding="utf-8")
    if arguments is not None:
        names = arguments.split()
        assert list(inspect.signature(member).parameters)[: len(names)] == names


def test_these_are_all_the_members_of_the_results():
    short = SHORT.edit({"run.duration": 1})
    results = {
        "experiment t p p_groups sigma final final_velocity omega K steps diagnostics stops "
        "verdicts": kuracore.run(short),
        "experiment columns experiment_of": kuracore.sweep(short, "coupling.k=1"),
        "experiment columns duration orders strong_orders weak_orders cheapest findings": (
            kuracore.converge(short, "rk4", target=0.1)
        ),
    }
    for members, result in results.items():
        public = {name for name in dir(result) if not name.startswith("_")}
        assert public == {*members.split(), "to_pandas", "to_xarray"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kuracore.run("fig2"), "experiment: must be an Experiment"),
        (lambda: kuracore.run(SHORT, resume="x.h5"), "resume: must be a Run"),
        (lambda: kuracore.run(SHORT, threads=0), "threads: must be a whole number from 1"),
        (lambda: kuracore.sweep("fig2"), "experiment: must be an Experiment"),
        (lambda: kuracore.converge(SHORT, ["rk5"]), "methods: 'rk5' is not known"),
        (lambda: kuracore.converge(SHORT, []), "methods: choose at least one"),
        (lambda: kuracore.converge(SHORT, target=0), "target: must be a positive number"),
        (lambda: kuracore.check("fig2", "x.txt"), "experiment: must be an Experiment"),
        (lambda: kuracore.check(SHORT, np.ones((5, 100, 3))), "trajectory: must be the path"),
        (lambda: kuracore.check(SHORT, "x.txt", layuot="p"), "layuot: .* did you mean 'layout'"),
        (lambda: kuracore.save(SHORT, "x.toml", parameters=True), "only a Run has them"),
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


def test_no_modules_of_the_experiment_import_each_other_in_a_cycle():
    graph = grimp.build_graph("kuracore", cache_dir=None)
    modules = {name for name in graph.modules if name.startswith("kuracore.experiment.")}
    imports = {name: graph.find_modules_directly_imported_by(name) & modules for name in modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(modules) > 20


def test_no_two_classes_share_a_name():
    root = Path(kuracore.__file__).parents[1]
    files = [*root.glob("kuracore/**/*.py"), *root.glob("app/**/*.py")]
    texts = (path.read_text(encoding="utf-8") for path in files)
    names = Counter(name for text in texts for name in re.findall(r"(?m)^class ([A-Z]\w*)", text))
    assert [name for name, count in names.items() if count > 1] == []


def test_a_process_that_only_loads_knows_every_kind():
    """A kind exists once its module is imported, which other tests may have done."""
    code = "import kuracore; print(len([kuracore.load(name) for name in kuracore.presets()]))"
    assert int(subprocess.check_output([sys.executable, "-c", code])) == len(kuracore.presets())

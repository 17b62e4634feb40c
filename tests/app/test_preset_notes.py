import pytest

import kuracore
from kuracore.experiment.presets import marked_note
from tests.app.user import name_file

NOTE = kuracore.load("fig1b").note
MARKED = f"Before your edits: {NOTE}"


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ({"run.duration": 3, "integrator.1.hidden": True}, NOTE),
        ({"coupling.k": 7}, MARKED),
        ({"integrator": [{"method": "rk4", "dt": 0.01}]}, MARKED),
        ({"coupling.k": 7, "note": MARKED}, MARKED),
        ({"note": MARKED}, NOTE),
        ({"coupling.k": 7, "note": "Mine."}, "Mine."),
    ],
)
def test_only_a_presets_note_in_another_experiment_is_marked(edits, expected):
    assert marked_note(kuracore.load("fig1b").edit(edits)) == expected


def test_a_saved_run_keeps_the_mark_of_an_outdated_note(launch, tmp_path):
    user, path = launch(), tmp_path / "x.h5"
    user.type("coupling.k", "2")
    user.settle()
    name_file(path)
    user.command("save run")
    user.wait_for(lambda: not user.document.modified)
    assert user.window.status.note.text() == kuracore.load(path).note == MARKED

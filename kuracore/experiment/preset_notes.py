"""A preset's note tells what to watch in that preset, and is marked so in any other experiment."""

import tomllib
from functools import cache

from kuracore.experiment.presets import preset, preset_groups
from kuracore.experiment.sameness import same_physics, without_appearance
from kuracore.experiment.schema import Experiment

OUTDATED = "Before your edits: "


@cache
def _presets_by_note() -> dict[str, str]:
    return {
        tomllib.loads(path.read_text(encoding="utf-8"))["note"]: name
        for group in preset_groups().values()
        for name, path in group.items()
    }


_preset = cache(preset)


def marked_note(experiment: Experiment) -> str:
    """The note, with the mark if it is a preset's and that preset's physics or a lane is gone."""
    note = experiment.note.removeprefix(OUTDATED)
    if not note or (name := _presets_by_note().get(note)) is None:
        return experiment.note
    original, lanes = _preset(name), without_appearance(experiment.integrator)
    has_its_lanes = all(lane in lanes for lane in without_appearance(original.integrator))
    return note if has_its_lanes and same_physics(original, experiment) else OUTDATED + note

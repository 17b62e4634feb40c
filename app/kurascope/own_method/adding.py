"""Adding a Python lane, from a template or a file."""

from pathlib import Path

from kuracore.experiment.attachments.code import read_code
from kuracore.experiment.lanes import PYTHON, Integrator
from kuracore.locations import resource
from kurascope.workspace import Workspace


def is_python_file(path: Path) -> bool:
    return path.suffix.lower() == ".py"


def is_ours(path: Path) -> bool:
    """Whether the file is part of the program, and so is never written."""
    return path.resolve().is_relative_to(resource("methods").parent.resolve())


def add_lane(
    workspace: Workspace,
    code: str,
    source: str | None,
    path: str | None = None,
    dt: float | None = None,
) -> int:
    """Add a Python lane and return its position. By default it takes the other lanes' step."""
    lanes = workspace.document.experiment.integrator
    steps = (lane.dt for lane in lanes if lane.compiled and lane.fixed_step)
    dt = dt or next(steps, workspace.usual_step)
    lane = {"method": PYTHON, "code": code, "source": source, "path": path, "dt": dt}
    workspace.player.add_lane(Integrator.from_dict(lane), "Add lane")
    workspace.own_code.lane_added.emit(len(lanes))
    return len(lanes)


def add_file(workspace: Workspace, path: Path) -> int:
    followed = None if is_ours(path) else str(path.absolute())
    return add_lane(workspace, read_code(path), path.name, followed)

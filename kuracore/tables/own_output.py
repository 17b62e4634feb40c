"""Kurascope's own output as a table, above all its `final` as a start."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from kuracore.errors import InputError
from kuracore.tables.sheet import Choices, Sheet, from_array
from kuracore.tables.variables import FileContents, Variable

_USUAL = {"initial": "final", "frequencies": "omega", "coupling": "K"}


def is_own_output(contents: FileContents) -> bool:
    return contents.variables.keys() >= {"t", "p", "final", "t_final", "steps"}


def with_lanes(contents: FileContents) -> FileContents:
    """If these are a run's results, `final` is its first lane, and `final.2` its second."""
    found = contents.variables
    if not is_own_output(contents):
        return contents
    try:
        times = found["t_final"].read(Choices()).values.ravel().tolist()
    except InputError:
        return contents
    read = partial(_lane, found["final"].read, times, found["t"].read)
    lanes = [Variable("final", partial(read, None))]
    if len(times) > 1:
        lanes += [Variable(f"final.{n + 1}", partial(read, n)) for n in range(len(times))]
    others = {name: variable for name, variable in found.items() if name != "final"}
    contents.variables = {lane.name: lane for lane in lanes} | others
    contents.usual = {section: name for section, name in _USUAL.items() if name in found}
    contents.remarks.clear()
    return contents


def _lane(
    read_final: Callable[[Choices], Sheet],
    times: list[float],
    read_samples: Callable[[Choices], Sheet],
    lane: int | None,
    choices: Choices,
) -> Sheet:
    final, notices = read_final(Choices()).values, []
    if final.ndim != 3 or len(final) != len(times):
        raise InputError("", "is not lanes × N × D, as Kurascope writes it")
    if lane is None and len(times) > 1:
        notices.append(
            f'The run has {len(times)} lanes, and the first is read; variable = "final.2" '
            "reads the second."
        )
    time = times[lane or 0]
    if time < max(*times, read_samples(Choices()).values.max()) * (1 - 1e-9):
        notices.append(f"This lane stopped early, and these are its oscillators at t = {time:g}.")
    return replace(from_array(final[lane or 0], choices), notices=tuple(notices))

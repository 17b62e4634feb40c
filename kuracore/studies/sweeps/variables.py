"""The parameters that a sweep or a branch can vary, with their symbols."""

import re
from contextlib import suppress
from itertools import product

from kuracore.errors import InputError, suggest
from kuracore.experiment.attachments.table_network import TableNetwork
from kuracore.experiment.paths import value_at
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import unused_parameters
from kuracore.model.networks.kinds import GroupToGroup, Ring
from kuracore.model.section import Section
from kuracore.model.terms.equation import TERM_SECTIONS
from kuracore.model.terms.formula_terms import HigherOrder
from kuracore.model.values import Tied
from kuracore.notation import indexed
from kuracore.studies.sweeps.point_experiments import GROUP_SHARE

_MOST_ENTRIES_OFFERED, _MOST_GROUPS_OFFERED = 10, 4
_OF_THE_PATH = {"noise.step": "Step δ", "noise.realisation": "Path"}
# Entries that may be varied, though they are too many to be offered.
_ENTRY = re.compile(
    r"(coupling\.matrix|network\.weights|delay\.tau)\.\d+\.\d+|frequencies\.parts\.\d+\.\w+(\.\d+)?"
    r"|initial\.direction\.\d+|integrator\.(\d+\.dt|(\d+\.)?tolerance)"
)


def variables(experiment: Experiment) -> dict[str, str]:
    """Return the paths that can be varied, with their symbols. Entries of lists count from 1."""
    found = {}
    for name in ("coupling", "frequencies", "forcing", "initial"):
        section = getattr(experiment, name)
        for key, value in section:
            path, symbol = f"{name}.{key}", type(section).model_fields[key].title or key
            by_component = (
                name == "frequencies" and key != "parts" and isinstance(value, float | tuple)
            )
            if type(value) in (float, int, Tied) or by_component:
                found[path] = symbol
            if by_component and 1 < experiment.system.components <= _MOST_ENTRIES_OFFERED:
                found |= {
                    f"{path}.{m + 1}": f"{symbol} of {indexed('ω', m)}"
                    for m in range(experiment.system.components)
                }
            elif key == "vector":
                found |= {f"{path}.{c + 1}": indexed("F", c) for c in range(len(value))}
            elif key == "matrix" and experiment.system.dimension <= 4:
                cells = product(range(experiment.system.dimension), repeat=2)
                found |= {f"{path}.{r + 1}.{c + 1}": indexed(indexed("K", r), c) for r, c in cells}
    found |= _of_groups(experiment) | _of_network(experiment) | _of_noise(experiment)
    found = _of_parameters(experiment) | found | _of_terms(experiment)
    if not isinstance(experiment.network, TableNetwork):
        found["system.oscillators"] = "N"
    found["system.dimension"] = "D"
    if any(lane.fixed_step for lane in experiment.integrator):
        found["integrator.dt"] = "Δt"
    if all(lane.tolerance for lane in experiment.integrator):
        found["integrator.tolerance"] = "Tolerance"
    return found


def check_variable(experiment: Experiment, path: str) -> None:
    """Raise InputError unless this path can be varied."""
    known = variables(experiment)
    parent, _, last = path.rpartition(".")
    component = last.isdecimal() and parent in known and re.fullmatch(r"frequencies\.\D+", parent)
    if path in _OF_THE_PATH and path not in known:
        raise InputError(path, "changes nothing while noise.strength is 0")
    if parent == "parameters" and last in unused_parameters(experiment):
        raise InputError(path, "changes nothing, since no term or formula uses it")
    of_term = parent in TERM_SECTIONS and last in TERM_SECTIONS[parent].model_fields
    if not (path in known or component or of_term or _ENTRY.fullmatch(path)):
        raise InputError(path, f"is not a parameter of this experiment; {suggest(path, known)}")


def symbol_of(experiment: Experiment, path: str) -> str:
    known = variables(experiment)
    return known.get(path) or _entry_symbol(path, known)


def _entry_symbol(path: str, known: dict[str, str]) -> str:
    """Return the symbol of a list's entry, which may be varied though it is not offered."""
    numbers = [int(each) for each in re.findall(r"\.(\d+)", path)]
    match path.split("."):
        case ["coupling", "matrix", row, column]:
            between = "," if max(numbers) > 9 else ""
            return indexed(indexed("K", int(row) - 1) + between, int(column) - 1)
        case ["network", "weights", row, column]:
            return f"Weight of group {column} on {row}"
        case ["higher_order", key]:
            return HigherOrder.model_fields[key].title or key
        case ["initial", "direction", _]:
            return f"{indexed('σ', numbers[0] - 1)} of the start"
        case ["integrator", *_, key]:
            symbol = "Δt" if key == "dt" else "Tolerance"
            return f"{symbol} of lane {numbers[0]}" if numbers else symbol
    parent = path.rpartition(".")[0]
    return f"{known[parent]} of {indexed('ω', numbers[-1] - 1)}" if parent in known else path


def is_whole(experiment: Experiment, path: str) -> bool:
    """Whether the parameter at this path takes only whole numbers."""
    with suppress(AttributeError, LookupError, TypeError):
        if isinstance(value_at(experiment, path), int):
            return True
    return path in ("network.neighbours", "noise.realisation")


def _of_noise(experiment: Experiment) -> dict[str, str]:
    ranges = experiment.sweep.vary if experiment.sweep else ()
    varied = (spelled.partition("=")[0].strip().lower() for spelled in ranges)
    has_a_path = experiment.noise.strength or "noise.strength" in varied
    return {"noise.strength": "T"} | (_OF_THE_PATH if has_a_path else {})


def _numbers(section: Section, path: str) -> dict[str, str]:
    """Return a section's keys that hold one number."""
    fields = type(section).model_fields
    return {
        f"{path}.{key}": fields[key].title or key
        for key, value in section
        if isinstance(value, int | float) and not isinstance(value, bool)
    }


def _of_terms(experiment: Experiment) -> dict[str, str]:
    terms = {
        key: term
        for key in (*TERM_SECTIONS, "delay", "inertia")
        if (term := getattr(experiment, key))
    }
    return {path: name for key, term in terms.items() for path, name in _numbers(term, key).items()}


def _of_parameters(experiment: Experiment) -> dict[str, str]:
    found, unused = {}, unused_parameters(experiment)
    for name, value in (each for each in experiment.parameters or () if each[0] not in unused):
        if isinstance(value, float):
            found[f"parameters.{name}"] = name
            continue
        own = _numbers(value, f"parameters.{name}")
        found |= {path: f"{title} of {name}" for path, title in own.items()}
        for n, part in enumerate(getattr(value, "parts", ())[:_MOST_GROUPS_OFFERED], 1):
            of_part = _numbers(part, f"parameters.{name}.parts.{n}")
            found |= {path: f"{title} of {name} in group {n}" for path, title in of_part.items()}
    return found


def _of_groups(experiment: Experiment) -> dict[str, str]:
    """Return the groups' shares, and the numbers of K, W and the start that differ by group."""
    count = len(experiment.groups.sizes or ()) if experiment.groups else 0
    shares = {f"{GROUP_SHARE}.{n}": f"Share of group {n}" for n in range(1, count + 1) if count > 1}
    return shares | {
        path: f"{symbol} of group {n}"
        for name in ("coupling", "frequencies", "initial")
        for n, part in enumerate(getattr(getattr(experiment, name), "parts", ()), 1)
        for path, symbol in _numbers(part, f"{name}.parts.{n}").items()
    }


def _of_network(experiment: Experiment) -> dict[str, str]:
    network = experiment.network
    if isinstance(network, GroupToGroup):
        groups = range(min(len(network.weights.array), _MOST_GROUPS_OFFERED))
        return {
            f"network.weights.{g + 1}.{h + 1}": f"Weight of group {h + 1} on {g + 1}"
            for g, h in product(groups, groups)
        }
    found = _numbers(network, "network")
    if isinstance(network, Ring):
        of_others = {"amplitude": "cosine", "decay": "exponential"}
        for key in (key for key, kernel in of_others.items() if kernel != network.kernel):
            del found[f"network.{key}"]
        found = {"network.neighbours": "Neighbours"} | found
    return found

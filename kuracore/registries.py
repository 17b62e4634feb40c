"""The names of what can be added to Kurascope. It imports none of it, so the schema can use it."""

import importlib
from typing import TypeVar

Base = TypeVar("Base")

# Every term with a section of its own: its key in files, and its module in model/terms.
TERM_MODULES: dict[str, str] = {
    "higher_order": "formula_terms",
}

# Every observable, in the order of its buttons, with the module of simulation/observables that has
# it in its list `OBSERVABLES`.
OBSERVABLE_MODULES = {
    "p": "distances",
    "largest": "distances",
    "rms": "distances",
    "lag": "distances",
    "drift": "distances",
    "norm": "trial_steps",
    "axis": "trial_steps",
    "step": "observable",
    "rejected": "observable",
    "cross_ratio": "cross_ratio",
    "energy": "of_velocities",
    "momentum": "of_velocities",
    "mean_frequency": "of_velocities",
    "velocity": "of_velocities",
    "p_groups": "group_order",
    "local_order": "local_order",
    "moment2": "moments",
    "moment3": "moments",
    "moment4": "moments",
}

# Every view that has a tab, in the order of the tabs: its value of `view.tab`, and its module in
# plots.
VIEW_MODULES = {
    "p": "order.order_parameter",
    "errors": "order.diagnostics",
    "step": "spheres.one_step",
    "convergence": "studies.convergence",
    "sweep": "studies.sweep",
    "locking": "patterns.locking",
    "check": "studies.check",
    "patterns": "patterns.patterns",
    "population": "population.population",
    "chaos": "studies.chaos",
    "branch": "studies.branch",
    "velocities": "population.velocities",
}

# Every study, with its module in studies. It is shown by the view of its name, if there is one, and
# otherwise gets a tab that plots its columns.
STUDY_MODULES = {
    "step": "verdicts.one_step",
    "convergence": "convergence.study",
    "sweep": "sweeps.study",
    "locking": "patterns.locking",
    "check": "check.study",
    "patterns": "patterns.node_averages",
    "chaos": "chaos.chaos",
    "branch": "branches.study",
}
TAB_NAMES = tuple(VIEW_MODULES | STUDY_MODULES)


def registered_class(package: str, module: str, base: type[Base]) -> type[Base]:
    """Import a registered module, and return the one subclass of `base` that it defines."""
    name = f"kuracore.{package}.{module}"
    defined = [
        each for each in vars(importlib.import_module(name)).values() if isinstance(each, type)
    ]
    found = [each for each in defined if issubclass(each, base) and each.__module__ == name]
    if len(found) != 1:
        raise LookupError(f"{name} must define one subclass of {base.__name__}, not {len(found)}")
    return found[0]

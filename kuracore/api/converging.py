"""`converge`: how each method's error falls with its step, and what that gave."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kuracore.api.reporting import Progress, check_experiment, reporting_to
from kuracore.errors import InputError, notify
from kuracore.experiment.allowed_code import code_allowed
from kuracore.experiment.lanes import PYTHON, USUAL_STEP, Integrator
from kuracore.experiment.paths import unusual
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import methods_for
from kuracore.extras import import_extra
from kuracore.files.tidy_tables import trials
from kuracore.model.values import choose
from kuracore.notation import short
from kuracore.studies.convergence import convergence
from kuracore.studies.convergence.convergence import ConvergenceResults, all_methods, own_methods
from kuracore.studies.convergence.findings import (
    about_the_file,
    cost_in_words,
    findings,
    findings_in_white_noise,
    order_in_words,
    outcome_in_words,
    path_findings,
    study_rows,
)
from kuracore.studies.convergence.noise_findings import errors_of, orders_in_white_noise
from kuracore.studies.convergence.white_noise import (
    FEWEST_PATHS,
    MOST_PATHS,
    STATISTICS,
    MethodErrors,
)
from kuracore.studies.runs.run import dataset_attributes
from kuracore.summaries import counted, html_table, one_line

if TYPE_CHECKING:
    import pandas
    import xarray

_FITS = ("fitted", "strong_fitted", "bias_p_fitted", "bias_overlap_fitted")
_NOT_FLOATS = {"method": str, "steps": int, "paths": int} | dict.fromkeys(_FITS, bool)  # columns


class Convergence:
    """What a convergence study found. It comes from `converge`, and prints as a report.

    experiment   the Experiment
    duration     the time up to which it holds, which may be less than the run's
    orders       the fitted order of each method, or None. A method with both a fixed and an
                 adaptive step has two keys, as "rotation4" and "rotation4, adaptive".
                 With noise, these are the orders on the run's own path, for Δt up to noise.step.
    strong_orders, weak_orders
                 in white noise, the order of the error on one path, and of that in the statistics:
                 by method, (order, standard error) or None. Without noise they are empty.
    cheapest     with a target, the keys of the fastest lane that met it; otherwise None
    findings     sentences, of which the first says how far they hold
    columns      the table's columns by name, with a row for each trial
    """

    def __init__(self, experiment: Experiment, study: ConvergenceResults) -> None:
        self._study = study
        self.experiment: Experiment = experiment
        self.duration: float = study.duration
        self.orders: dict[str, float | None] = {
            series.name: study.order(series) for series in study.series
        }
        self.strong_orders: dict[str, tuple[float, float] | None] = {}
        self.weak_orders: dict[str, tuple[float, float] | None] = {}
        for series in study.white_series:
            errors = errors_of(study, series)
            self.strong_orders[series.name] = errors.strong_order if errors else None
            self.weak_orders[series.name] = errors.weak_order if errors else None
        best = study.cheapest if study.target else None
        self.cheapest: dict[str, Any] | None = unusual(best.lane) if best else None
        self.findings: list[str] = findings(study, experiment.integrator[0].first_step)

    @cached_property
    def columns(self) -> dict[str, NDArray[Any]]:
        names, *rows = trials(self._study)
        return {
            name: np.array([row[n] for row in rows], _NOT_FLOATS.get(name, float))
            for n, name in enumerate(names)
        }

    def to_pandas(self) -> "pandas.DataFrame":
        """The rows and columns of the CSV."""
        return import_extra("pandas").DataFrame(self.columns)

    def to_xarray(self) -> "xarray.Dataset":
        """The columns on the axes `series` and `trial`. Shorter series are filled up with NaN."""
        xarray = import_extra("xarray")
        rows = study_rows(self._study)
        counts = np.array([len(each) for _, each in rows], int)
        tried = np.arange(counts.max(initial=0)) < counts[:, None]
        orders = [self.orders.get(name) for name, _ in rows]
        arrays: dict[str, Any] = {"order": ("series", np.array(orders, float))}
        for name, values in self.columns.items():
            if name not in ("method", "order"):
                grid = np.full(tried.shape, False if name in _FITS else np.nan)
                grid[tried] = values
                arrays[name] = ("series", "trial"), grid
        methods = [series.method for series in self._study.series]
        methods += [each[0]["method"] for _, each in rows[len(methods) :]]
        axes = {
            "series": [name for name, _ in rows],
            "trial": np.arange(1, tried.shape[1] + 1),
            "method": ("series", methods),
        }
        attributes = dataset_attributes(self.experiment) | {"duration": self.duration}
        return xarray.Dataset(arrays, axes, attributes)

    def __str__(self) -> str:
        study = self._study
        scope, *found = path_findings(study, self.experiment.integrator[0].first_step)
        lines = [scope, ""]
        for series in study.series:
            order = "" if study.target else f": {order_in_words(study, series)}"
            lines.append(series.label + order)
            for trial in series.trials:
                cost = f"{trial.steps:>10} steps  {cost_in_words(trial.seconds):>9}"
                lines.append(f"  {trial.lane.step_label:<12} error {trial.error:8.2e}  {cost}")
        lines += ["", *found]
        if white := findings_in_white_noise(study):
            lines += ["", white[0], "", *_white_noise_lines(study), *white[1:]]
        return "\n".join(lines).rstrip()

    def __repr__(self) -> str:
        study = self._study
        methods = {series.method for series in study.series}
        facts = [counted(len(methods), "method"), counted(len(study.trials), "trial")]
        facts.append(f"to t = {short(self.duration)}")
        if study.target:
            facts.append(f"target {short(study.target)} {'met' if self.cheapest else 'not met'}")
        return one_line("Convergence", self.experiment.title, facts)

    def _repr_html_(self) -> str:
        study, (scope, *found) = self._study, self.findings
        rows = {series.label: outcome_in_words(study, series) for series in study.series}
        for series in study.white_series:
            if errors := errors_of(study, series):
                rows[f"{series.label}, white noise"] = orders_in_white_noise(errors)
        rows = {"Scope": scope, **rows, "Findings": " ".join(found)}
        return html_table("Convergence", self.experiment.title, rows)


def _cell(errors: MethodErrors, statistic: str, n: int) -> str:
    curve = errors.weak[statistic] if statistic else errors.strong
    fitted = n in curve.fitted and errors.converges(statistic)
    value, error = curve.points[n]
    return f"{value:>11.2e} ± {error:.1e} {'*' if fitted else ' '}"


def _white_noise_lines(study: ConvergenceResults) -> list[str]:
    """Write a table of errors for each method. A star marks what an order is fitted to."""
    lines = []
    for series in study.white_series:
        if errors := errors_of(study, series):
            lines.append(f"{series.label}: {orders_in_white_noise(errors)}")
            titles = ["strong error", *(f"bias of {STATISTICS[name]}" for name in errors.weak)]
            lines.append(" " * 14 + "".join(f"{title:>21}  " for title in titles).rstrip())
            for n, dt in enumerate(errors.strong.steps):
                cells = (_cell(errors, statistic, n) for statistic in ("", *errors.weak))
                lines.append(f"  Δt {short(dt):<9}{''.join(cells)}".rstrip())
    return [*lines, "* fitted", ""] if lines else []


def study_of(result: Convergence) -> ConvergenceResults:
    return result._study


def converge(
    experiment: Experiment,
    methods: Iterable[str | Callable[..., Any]] | None = None,
    *,
    target: float | None = None,
    seconds: float | None = None,
    progress: Progress = None,
    allow_code: bool = False,
    paths: int | None = None,
) -> Convergence:
    """Take the experiment through each method at ever smaller steps, against the reference.

    methods    their names; by default, all. Your own go by the names of their files, or together
               as "python". A function `step` may be among them too.
    target     an error: find the cheapest settings that have no larger one
    seconds    the longest that one trial may take
    paths      with noise, on how many paths the statistics are measured; by default, on as many
               as `seconds` allow
    progress   True for a bar, or a function that is called now and then with the share done
    allow_code let the Python code of a lane's file run

    A study that cannot cover the whole run, or a target that is not met, gives a Notice.
    """
    check_experiment(experiment)
    names = checked_methods(experiment, methods, "methods")
    limits = _positive(target, "target"), _positive(seconds, "seconds")
    paths = checked_paths(experiment, paths, target, "paths")
    with (
        code_allowed(without_unused_code(experiment, names), allow_code),
        reporting_to(progress) as report,
    ):
        for study in convergence.converge(experiment, names, *limits, paths):
            report(study.progress)
    result = Convergence(experiment, study)
    if study.endless or study.duration < study.asked_duration:
        notify(result.findings[0])
    if study.file_begins:
        notify(about_the_file(study))
    if study.target and not result.cheapest:
        notify(result.findings[1])
    return result


def checked_methods(experiment: Experiment, methods: Any, where: str) -> list[str | Integrator]:
    """Validate the methods to study, and return them as names or, for functions, as lanes."""
    if methods is None:
        return list(all_methods(experiment))
    several = isinstance(methods, Iterable) and not isinstance(methods, str)
    own, checked = list(own_methods(experiment)), list[str | Integrator]()
    try:
        for method in methods if several else [methods]:
            if callable(method):
                checked.append(Integrator.from_dict({"method": method, "dt": USUAL_STEP}))
            elif isinstance(method, str) and method in own:
                checked.append(method)
            else:
                name = choose(method, [*methods_for(experiment), *([PYTHON] if own else []), *own])
                checked += own if name == PYTHON else [name]
    except InputError as error:
        raise InputError(where, error.reason) from None
    return checked


def checked_paths(experiment: Experiment, paths: Any, target: Any, where: str) -> int | None:
    if paths is None:
        return None
    if not isinstance(paths, Integral) or not FEWEST_PATHS <= int(paths) <= MOST_PATHS:
        reason = f"must be a whole number from {FEWEST_PATHS} to {MOST_PATHS:,}, not {paths!r}"
        raise InputError(where, reason)
    if convergence.noise_begins(experiment) is None:
        raise InputError(where, "there is no noise in the time that is studied; set noise.strength")
    if target:
        raise InputError(where, "a search for a target runs on the experiment's own path")
    return int(paths)


def without_unused_code(experiment: Experiment, methods: list[str | Integrator]) -> Experiment:
    """Return the experiment without the code that this study does not run, to ask permission."""
    codes = [lane.code for name, lane in own_methods(experiment).items() if name in methods]
    lanes = tuple(
        lane if lane.code in codes else lane.model_copy(update={"code": None})
        for lane in experiment.integrator
    )
    return experiment.model_copy(update={"integrator": lanes})


def _positive(value: object, where: str) -> float | None:
    if value is None:
        return None
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(where, f"must be a positive number, not {value!r}")
    return float(value)

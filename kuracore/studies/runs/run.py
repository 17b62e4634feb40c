"""What a run gave, and how one is prepared with no window."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.extras import import_extra
from kuracore.notation import short
from kuracore.simulation.observables.choosing import OBSERVABLES, measurable, to_measure
from kuracore.simulation.observables.floors import FLOORS
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.snapshot import Snapshot
from kuracore.simulation.steppers.stepper import Stop, first_state, stacked
from kuracore.simulation.steppers.trajectory import abs_p_at
from kuracore.studies.chaos.chaos import verdicts_of_run
from kuracore.studies.patterns.plotted_nodes import group_names
from kuracore.studies.verdicts.final_states import RunSoFar
from kuracore.studies.verdicts.paths import scope
from kuracore.summaries import counted, html_table, one_line
from kuracore.version import __version__

if TYPE_CHECKING:
    import pandas
    import xarray


class Run:
    """What an experiment gave. It comes from `run` or `load_run`.

    experiment    the Experiment
    t             (S,): the sample times, from 0 to the duration
    p             (lanes, S, D): the order parameter
    sigma         (lanes, S, N, D): the trajectories; None unless they were asked for
    final         (lanes, N, D): the oscillators at the end
    final_velocity   likewise, with inertia; or else None
    omega, K      (N, M) and (D, D): the drawn frequencies and the coupling, at t = 0
    steps         for each lane, how many steps it took
    p_groups      (lanes, S, groups, D): p of each group; None without groups
    diagnostics   by name, each (lanes, S); the errors are NaN at t = 0
    stops         for each lane, None, or the Stop that says when and why it ended early. It has
                  NaN in `p` after the step that failed, and its last sound state in `final`.
    """

    def __init__(self, snapshot: Snapshot, sigma: Floats | None = None) -> None:
        self.sigma: Floats | None = sigma
        self._snapshot = snapshot
        self.experiment: Experiment = snapshot.experiment
        self.t: Floats = snapshot.history.t.copy()
        self.p: Floats = snapshot.history.values.swapaxes(0, 1).copy()
        self.final: Floats = snapshot.final
        self.final_velocity: Floats | None = snapshot.final_velocities
        self.stops: tuple[Stop | None, ...] = snapshot.stops
        self.steps: tuple[int, ...] = tuple(
            lane.steps for lane in snapshot.keyframes[-1].lanes[: len(self.p)]
        )
        self.diagnostics: dict[str, Floats] = {}
        for name in OBSERVABLES:
            if history := snapshot.measured.get(name):
                shape = self.p.shape[:2] + history.values.shape[2:]
                values = self.diagnostics[name] = np.full(shape, np.nan)
                ours = self.t.searchsorted(history.t)  # it was measured at some of the samples
                values[:, ours] = history.values.swapaxes(0, 1)
                of_state = OBSERVABLES[name].of_state
                if of_state and self.t[0] == self.experiment.start_time:
                    start = stacked(first_state(self.experiment))
                    start = (
                        start
                        if OBSERVABLES[name].reads_velocities
                        else start[: self.final.shape[1]]
                    )
                    values[np.isfinite(self.p[:, 0, 0]), 0] = of_state(self.experiment, start)

    @property
    def p_groups(self) -> Floats | None:
        """The order parameter of each group, (lanes, S, groups, D); None without groups."""
        return self.diagnostics.get("p_groups")

    @cached_property
    def omega(self) -> Floats:
        """The components of each oscillator's W at t = 0, shaped (N, M)."""
        system = self.experiment.population
        return self.experiment.frequencies.draw(system) + np.zeros((system.oscillators, 1))

    @cached_property
    def K(self) -> Floats:
        """The coupling matrix at t = 0, shaped (D, D); (groups, D, D) where it differs by group."""
        coupling, D = self.experiment.coupling, self.experiment.system.dimension
        parts = getattr(coupling, "parts", None)
        return np.array([part.K(D) for part in parts] if parts else coupling.K(D))

    def verdicts(self, *, exponents: bool = True) -> list[str]:
        """Say how far in time the verdicts hold, and then give the verdict on each lane.

        That says first whether the lane ends in the true state, and then when it left the path.
        Where the motion may be chaotic, they go on to compare statistics. With `exponents`, the
        largest Lyapunov exponents are among those, which can take ten times as long as the run.

        Raises InputError if no lane is the reference.
        """
        experiment, measured = self.experiment, self._snapshot.measured
        if experiment.reference is None:
            reason = "verdicts need a reference; add the lane {'reference': True} and run again"
            raise InputError("integrator", reason)
        if not (holds := scope(experiment, measured, self.stops)):
            reason = "has no distances from its reference; `run(experiment, resume=…)` adds them"
            raise InputError("run", reason)
        so_far = RunSoFar(experiment, measured, self._snapshot.history, self.final)
        said = verdicts_of_run(so_far, exponents).items()
        return [holds, *(f"{lane_in_words(experiment, n, 'Lane')} {text}" for n, text in said)]

    def to_pandas(self) -> "pandas.DataFrame":
        """Return the rows and columns of the CSV: one row for each lane and sample."""
        pandas = import_extra("pandas")
        tables = [
            pandas.DataFrame(
                {"t": self.t, "lane": n + 1, "name": lane.label, **lane_columns(self, n)}
            )
            for n, lane in enumerate(self.experiment.integrator)
        ]
        return pandas.concat(tables, ignore_index=True)

    def to_xarray(self) -> "xarray.Dataset":
        """Return the arrays under their names in files, with named axes that count from 1."""
        xarray = import_extra("xarray")
        arrays: dict[str, tuple[tuple[str, ...], Any]] = {
            "p": (("lane", "t", "component"), self.p),
            "final": (("lane", "oscillator", "component"), self.final),
            "omega": (("oscillator", "plane"), self.omega),
            "K": (("group", "row", "column")[-self.K.ndim :], self.K),
            "steps": (("lane",), np.array(self.steps)),
        }
        if self.final_velocity is not None:
            arrays["final_velocity"] = arrays["final"][0], self.final_velocity
        if self.sigma is not None:
            arrays["sigma"] = ("lane", "t", "oscillator", "component"), self.sigma
        for name, values in self.diagnostics.items():
            column = OBSERVABLES[name].column
            own_axes = [f"{column}_axis{n}" for n in range(1, values.ndim - 1)]
            if name == "p_groups":
                own_axes = ["group", "component"]
            arrays[column] = ("lane", "t", *own_axes), values
        arrays |= {name: (("t",), values) for name, values in floor_arrays(self).items()}
        if (trajectory := self.experiment.trajectory) and trajectory.abs_p is not None:
            arrays["abs_p"] = ("lane", "t"), abs_p_of(self)
        data = xarray.Dataset(arrays, attrs=dataset_attributes(self.experiment))
        numbers = {axis: np.arange(1, size + 1) for axis, size in data.sizes.items()}
        names = [lane.label for lane in self.experiment.integrator]
        if self.p_groups is not None:
            numbers["group"] = np.array(group_names(self.experiment))
        return data.assign_coords(numbers | {"t": self.t, "name": ("lane", names)})

    def __repr__(self) -> str:
        lanes, N, D = self.final.shape
        facts = [f"D = {D}", f"N = {N:,}", counted(lanes, "lane"), self._samples_in_words()]
        if self.sigma is not None:
            facts.append("with trajectories")
        if stopped := sum(stop is not None for stop in self.stops):
            facts.append(f"{counted(stopped, 'lane')} stopped early")
        return one_line("Run", self.experiment.title, facts)

    def _repr_html_(self) -> str:
        rows = {"t": self._samples_in_words(), "p": f"lanes × samples × D = {self.p.shape}"}
        if self.sigma is not None:
            rows["sigma"] = f"lanes × samples × N × D = {self.sigma.shape}"
        if self.p_groups is not None:
            rows["p_groups"] = f"lanes × samples × groups × D = {self.p_groups.shape}"
        rows["final"] = f"lanes × N × D = {self.final.shape}"
        rows["diagnostics"] = ", ".join(self.diagnostics)
        for n, stop in enumerate(self.stops):
            end = stop or f"ends at |p| = {abs_p_of(self)[n, -1]:.4f}"
            rows[lane_in_words(self.experiment, n)] = f"{end}, {counted(self.steps[n], 'step')}"
        return html_table("Run", self.experiment.title, rows)

    def _samples_in_words(self) -> str:
        return f"{counted(len(self.t), 'sample')} to t = {short(self.t[-1])}"


def dataset_attributes(experiment: Experiment) -> dict[str, str]:
    return {"title": experiment.title, "version": __version__}


def lane_in_words(experiment: Experiment, lane: int, noun: str = "lane") -> str:
    return f"{noun} {lane + 1} ({experiment.integrator[lane].label})"


def lane_columns(run: Run, lane: int) -> dict[str, Floats]:
    """Return a table's columns for one lane: p, |p| and the diagnostics."""
    columns = {f"p{c}": values for c, values in enumerate(run.p[lane].T, 1)}
    columns["abs_p"] = abs_p_of(run)[lane]
    for name, values in run.diagnostics.items():
        column = OBSERVABLES[name].column
        if values.ndim == 2:
            columns[column] = values[lane]
        elif name == "p_groups":
            for group, p in zip(
                group_names(run.experiment), values[lane].swapaxes(0, 1), strict=True
            ):
                columns |= {f"group_{group}_p{c}": each for c, each in enumerate(p.T, 1)}
                columns[f"group_{group}_abs_p"] = np.linalg.norm(p, axis=1)
        else:
            entries = values[lane].reshape(len(run.t), -1).T
            columns |= {f"{column}_{n}": entry for n, entry in enumerate(entries, 1)}
    is_the_file = lane == run.experiment.trajectory_lane
    floors = floor_arrays(run).items()
    return columns | {name: values if is_the_file else values * np.nan for name, values in floors}


def abs_p_of(run: Run) -> Floats:
    """Return |p| as (lanes, S). A file may have |p| and not p."""
    lengths = np.linalg.norm(run.p, axis=2)
    if (trajectory := run.experiment.trajectory) and trajectory.abs_p is not None:
        lengths[run.experiment.trajectory_lane] = abs_p_at(trajectory, run.t)
    return np.asarray(lengths)


def floor_arrays(run: Run) -> dict[str, Floats]:
    """Return what rounding alone explains of a trajectory's errors, each (S,), by its name."""
    floors = {}
    for floor in FLOORS.values():
        if history := run._snapshot.measured.get(floor.name):
            values = floors[floor.name] = np.full(len(run.t), np.nan)
            values[run.t.searchsorted(history.t)] = history.values[:, 0]
    return floors


def snapshot_of(result: Run) -> Snapshot:
    return result._snapshot


def prepare(
    experiment: Experiment,
    diagnostics: Iterable[str] = (),
    earlier: Snapshot | None = None,
    *,
    for_plots: bool = False,
) -> Simulation:
    """Make a simulation for one pass. It goes on from `earlier` as far as that still holds."""
    names, simulation = measurable(experiment, diagnostics), None
    if earlier and not (for_plots and earlier.has_too_few_samples()):
        simulation = Simulation(earlier.experiment, most_bytes=0, for_plots=for_plots)
        earlier.restore(simulation)
    if simulation is None or not simulation.revise(experiment):
        simulation = Simulation(experiment, most_bytes=0, for_plots=for_plots)
    simulation.measure(to_measure(experiment, names, with_distances=True))
    return simulation


def end_of(experiment: Experiment) -> float:
    if experiment.run.duration == math.inf:
        raise InputError("run.duration", "a run with no end needs the window; give a duration")
    return experiment.run.duration

"""Time averages of the plotted nodes: their mean frequencies, and the coherence ⟨σᵢ·σⱼ⟩."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.experiment.differences import field_differences
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force
from kuracore.model.networks.kinds import GroupToGroup
from kuracore.simulation.observables.node_states import plotted_nodes
from kuracore.simulation.observables.observable import SampleBlock, listener
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices
from kuracore.studies.patterns.winding import Winding, times_to_watch
from kuracore.studies.runs.aliasing import natural_rates
from kuracore.studies.study import Study, last_change


@dataclass(frozen=True)
class NodeAverages:
    """Time averages for the n `plotted_nodes`. A lane that stops before the end has NaN."""

    experiment: Experiment  # that they were measured in
    span: tuple[float, float]
    omega: Floats  # (n, M), as it is during the span
    coherence: Floats  # (lanes, n, n)
    weights: Floats  # (n, n): Aᵢⱼ, or from group to group the weight of j's group on i's
    frequencies: Floats | None  # (lanes, n); None above 2D
    uncounted: NDArray[np.bool_] | None  # likewise: NaN since their turns are not certain
    phase_locking: Floats | None = None  # (lanes, n, n): |⟨exp i(θᵢ − θⱼ)⟩|; None above 2D

    def matrices(self, name: str) -> Floats:
        """Return the coherence or the phase-locking values, by the name of their plot."""
        return self.coherence if name == "coherence" else cast(Floats, self.phase_locking)

    def fit(self) -> Floats:
        """Correlate each lane's matrix with the measured one."""
        measured = self.experiment.measured
        assert measured
        return measured.fit(self.matrices(measured.against), plotted_nodes(self.experiment))


class _Coherence:
    """Listens to a run, and adds up σᵢ·σⱼ over the samples from `start` on."""

    def __init__(self, experiment: Experiment, nodes: Indices, start: float) -> None:
        self._nodes, self._start = nodes, start
        self.sums = np.zeros((len(experiment.integrator), len(nodes), len(nodes)))
        self.crossed = np.zeros_like(self.sums)  # in 2D, the sums of cos θᵢ sin θⱼ
        self.omega = np.zeros(0)
        self.count, self.span = 0, (start, start)
        self._waiting: list[Floats] = []  # one large product is quicker than many small ones

    def __call__(self, block: SampleBlock) -> None:
        if not (inside := block.t >= self._start).any():
            return
        t, self.omega = block.t[inside], block.parameters.omega(self._nodes)
        self.span = (self.span[0] if self.count else float(t[0]), float(t[-1]))
        self.count += len(t)
        self._waiting.append(block.sigma[:, : len(self.sums), self._nodes][inside])
        if sum(map(len, self._waiting)) >= 64:
            self.add_up()

    def add_up(self) -> None:
        if self._waiting:
            sigma = np.concatenate(self._waiting).transpose(1, 2, 0, 3)
            rows = sigma.reshape(*sigma.shape[:2], -1)
            with np.errstate(all="ignore"):  # a lane may have blown up
                self.sums += rows @ rows.swapaxes(1, 2)
                if sigma.shape[-1] == 2:
                    self.crossed += sigma[..., 0] @ sigma[..., 1].swapaxes(1, 2)
            self._waiting = []


def _weights(experiment: Experiment, nodes: Indices) -> Floats:
    population, network = experiment.population, experiment.network
    if graph := population.graph:
        among = graph.matrix[nodes][:, nodes]
        return np.asarray(among if graph.is_dense else among.toarray(), float)
    if isinstance(network, GroupToGroup) and (groups := population.partition):
        labels = groups.labels[nodes]
        return np.asarray(network.weights.array[np.ix_(labels, labels)])
    return np.ones((len(nodes), len(nodes)))


def node_averages(experiment: Experiment, until: float) -> Iterator[float | NodeAverages]:
    """Average over a new run of the experiment. Yield the share done, and last the result."""
    changed, start = last_change(experiment, until), experiment.view.patterns.average_from
    start = (changed + until) / 2 if start is None else max(start, changed)
    if start >= until:
        reason = f"must be earlier than the end of the run, t = {until:g}"
        raise InputError("view.patterns.average_from", reason)
    nodes = plotted_nodes(experiment)
    simulation = Simulation(experiment, most_bytes=0)
    omega = Parameters.of(in_force(experiment, start), simulation.parameters).omega(nodes)
    fastest = float(natural_rates(omega).max())
    simulation.sample_only_at(times_to_watch(experiment, (start, until), fastest))
    coherence, winding = _Coherence(experiment, nodes, start), None
    listeners = [listener("coherence", coherence)]
    if experiment.system.dimension == 2:
        winding = Winding(experiment, nodes, start)
        listeners.append(listener("winding", winding))
    simulation.measure(listeners)
    for time in advance_in_slices(simulation, until):
        yield time / until
    if coherence.count < 2:
        raise InputError("", f"The run has too few samples after t = {start:g} to average over.")
    coherence.add_up()
    sines = coherence.crossed - coherence.crossed.swapaxes(1, 2)
    yield NodeAverages(
        experiment,
        coherence.span,
        coherence.omega,
        coherence.sums / coherence.count,
        _weights(experiment, nodes),
        winding.frequencies() if winding else None,
        winding.uncounted if winding else None,
        np.hypot(coherence.sums, sines) / coherence.count if winding else None,
    )


class PatternsStudy(Study[NodeAverages]):
    label, noun = "Patterns", "average"
    summary_label, summary_is_a_fit = "fit to the measured matrix", True

    def why_no_summary(self, experiment: Experiment) -> str:
        return "" if experiment.measured else "It needs a measured matrix."

    def summary(self, result: NodeAverages) -> Floats:
        return result.fit()

    def work(self, experiment: Experiment, end: float) -> Iterator[float | NodeAverages]:
        return node_averages(experiment, end)

    def differences(self, old: Experiment, new: Experiment, result: Any) -> list[str]:
        own = field_differences(old.view.patterns, new.view.patterns, "average_from")
        return super().differences(old, new, result) + own

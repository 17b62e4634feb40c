"""Who pulls whom, and the groups."""

import inspect
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QLabel

from kuracore.experiment.attachments.table_network import TableNetwork
from kuracore.experiment.network_edits import (
    MOST_TYPED_NODES,
    Adjusted,
    with_grid,
    with_network_kind,
)
from kuracore.experiment.schema import Experiment
from kuracore.model.forcing import NoForcing
from kuracore.model.networks.kinds import (
    AllToAll,
    DividedNetwork,
    GroupToGroup,
    Lattice,
    Network,
    Ring,
)
from kuracore.summaries import counted, shortened
from kurascope.controls.choices import ChoiceField, SwitchField
from kurascope.controls.form import Form
from kurascope.controls.grid import NumberGrid
from kurascope.controls.labels import remark
from kurascope.controls.numbers import NumberField
from kurascope.dialogs.importing.dialog import import_file
from kurascope.panels.group_rows import add_group_rows, group_rows_shape
from kurascope.panels.network_overview import NetworkOverview, NetworkSurvey
from kurascope.panels.panel import Panel
from kurascope.workspace import Workspace

_KERNEL_KEYS = {"cosine": "amplitude", "exponential": "decay"}
_OWN_TIP = (
    f"Up to N = {MOST_TYPED_NODES}, the present network as a matrix to type or paste into. "
    "For more nodes, it asks for a file."
)
_BOTH_WAYS_TIP = "The network is then undirected, and transposing it changes nothing."
_TRANSPOSE_TIP = "Reverse every link: for a file in which column j is pulled by row i."
_DIVISORS = {
    "degree": " / Σ<sub>j</sub> |A<sub>ij</sub>|",
    "links": " / (number of links)",
    "mean-degree": " / (mean degree)",
    "n": " / N",
    "none": "",
}


def _equation(shown: Experiment) -> str:
    """Write the field qᵢ on this network, as rich text."""
    network = shown.network
    if isinstance(network, AllToAll):
        pull = "N K p" if network.divide_by == "none" else "K p"
    elif isinstance(network, DividedNetwork):
        pull = f"K Σ<sub>j</sub> A<sub>ij</sub> σ<sub>j</sub>{_DIVISORS[network.divide_by]}"
    else:
        pull = "K Σ<sub>h</sub> w<sub>gh</sub> p<sub>h</sub>"
    force = "f<sub>i</sub> F" if _forces_some(shown) else "F"
    return f"<big>q<sub>i</sub> = {pull} − {force}</big>"


def _forces_some(shown: Experiment) -> bool:
    return shown.forcing.groups is not None and not isinstance(shown.forcing, NoForcing)


def _meaning(shown: Experiment) -> str:
    if isinstance(shown.network, AllToAll):
        text = "Every oscillator feels the mean p of all."
    elif isinstance(shown.network, GroupToGroup):
        text = "Node i is in group g. Row g is pulled by the p of column h, with no divisor."
    else:
        text = "In A, row i is pulled by column j."
    return f"{text} fᵢ is 1 in the forced groups, and else 0." if _forces_some(shown) else text


def _is_directed(shown: Experiment) -> bool:
    network = shown.network
    assert isinstance(network, TableNetwork)
    if network.directed is not None:
        return network.directed
    return network.listing is None or network.listing.directed


def _has_pictures(shown: Experiment) -> bool:
    return not isinstance(shown.network, AllToAll)


class NetworkPanel(Panel):
    title = "Network"
    meaning = "Who pulls whom. All to all, each oscillator feels every other alike."
    sections = ("network", "groups", "system", "forcing")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._survey = NetworkSurvey(workspace, self)

    def summary(self, shown: Experiment) -> str:
        network, groups = shown.network, shown.population.partition
        text = network.label
        if grid := network.grid(shown.system):
            text += " {:,} × {:,}".format(*grid)
        elif isinstance(network, TableNetwork) and network.source:
            text = shortened(" ".join(network.source.split()), 40)
        return f"{text}, {counted(len(groups.names), 'group')}" if groups else text

    def shape(self, shown: Experiment) -> Any:
        network, keys = shown.network, dict(shown.network)
        own = keys.get("source"), keys.get("account"), keys.get("values") is None
        return network.kind, keys.get("kernel"), own, group_rows_shape(shown)

    def refresh(self) -> None:
        shown = self.document.shown
        looked_at = self.heading.isChecked() and _has_pictures(shown)
        self._survey.follow(shown.population if looked_at else None)
        super().refresh()

    def build(self, form: Form, shown: Experiment) -> None:
        network = shown.network
        self._add_kinds(form, network)
        if isinstance(network, Ring):
            self._add_ring(form, network)
        elif isinstance(network, Lattice):
            self._add_lattice(form)
        elif isinstance(network, TableNetwork):
            self._add_own(form, network)
        elif isinstance(network, GroupToGroup):
            grid = NumberGrid(self._group_name, self._group_name, heat=True)
            form.add("network.weights", grid, wide=True)
        else:
            for name, _ in network:
                if name not in ("kind", "divide_by"):
                    form.add(f"network.{name}")
        if isinstance(network, DividedNetwork):
            form.add("network.divide_by")
        self._equation, self._meaning = QLabel(textFormat=Qt.TextFormat.RichText), remark()
        self._equation.setObjectName("network equation")
        self._equation.setMargin(3)  # or a subscript j loses its tail, and looks like an i
        self._equation.setWordWrap(True)
        self._equation.setAlignment(Qt.AlignmentFlag.AlignCenter)
        form.add_widget(self._equation, tip="The field that oscillator i feels.")
        form.add_widget(self._meaning)
        if _has_pictures(shown):
            overview = NetworkOverview(self._survey, self.workspace.theme)
            form.add_widget(overview)
            form.add_widget(overview.facts)
        add_group_rows(form, shown)

    def show_extras(self, shown: Experiment) -> None:
        self._equation.setText(_equation(shown))
        self._meaning.setText(_meaning(shown))

    def _add_kinds(self, form: Form, network: Network) -> None:
        tips = {key: inspect.getdoc(kind) or "" for key, kind in Network.kinds.items()}
        labels = {key: kind.label for key, kind in Network.kinds.items()}
        menu = ChoiceField(labels, tips | {"table": _OWN_TIP})
        form.bind("network.kind", menu, "Kind", tips[network.kind], write=self._choose_kind)
        tip = "Read a network from a matrix, an edge list or a graph's file."
        (from_file,) = self.add_buttons(form, ("From file…", tip, self._import))
        from_file.setObjectName("network from file")

    def _import(self) -> None:
        import_file(self.document, self, "network")

    def _choose_kind(self, key: str) -> Adjusted | dict[str, Any]:
        experiment, kind = self.document.experiment, Network.kinds[key]
        too_large = kind is TableNetwork and experiment.system.oscillators > MOST_TYPED_NODES
        if too_large and not isinstance(experiment.network, kind):
            # Later, when the menu shows what is in force again.
            QTimer.singleShot(0, self, self._import)
            return {}
        return with_network_kind(experiment, kind)

    def _add_ring(self, form: Form, ring: Ring) -> None:
        blank = "1" if ring.kernel == "flat" else "all"
        form.add("network.neighbours", NumberField(whole=True, blank=blank))
        # The key of another kernel would be refused.
        usual = {f"network.{key}": Ring.model_fields[key].default for key in _KERNEL_KEYS.values()}
        form.add(
            "network.kernel",
            write=lambda kernel: (
                {} if kernel == ring.kernel else {"network.kernel": kernel} | usual
            ),
        )
        if key := _KERNEL_KEYS.get(ring.kernel):
            form.add(f"network.{key}")

    def _add_lattice(self, form: Form) -> None:
        for side, name in enumerate(("rows", "columns")):
            form.bind(
                f"network.{name}",
                NumberField(whole=True),
                name.capitalize(),
                "N becomes rows × columns.",
                partial(self._read_side, side),
                partial(self._write_side, side),
            )
        form.add("network.radius")
        form.add("network.periodic")

    def _read_side(self, side: int, shown: Experiment) -> int:
        grid = shown.network.grid(shown.system)
        assert grid
        return grid[side]

    def _write_side(self, side: int, count: float) -> Adjusted:
        experiment = self.document.experiment
        other = self._read_side(1 - side, experiment)
        return with_grid(experiment, *((other, count) if side else (count, other)))

    def _add_own(self, form: Form, network: TableNetwork) -> None:
        if network.source:
            source = remark(
                f"From {shortened(network.source, 60)}. {network.account or ''}".strip()
            )
            source.setObjectName("network source")
            form.add_widget(source)
        if network.values is not None:
            form.add("network.values", NumberGrid(heat=True), wide=True)
        form.add(
            "network.directed",
            SwitchField("Make each link pull both ways"),
            tip=_BOTH_WAYS_TIP,
            read=lambda now: not _is_directed(now),
            write=lambda both_ways: {"network.directed": not both_ways},
        )
        form.add("network.transpose", tip=_TRANSPOSE_TIP)
        form.add("network.self_loops")

    def _group_name(self, position: int) -> str:
        groups = self.document.shown.population.partition
        names = groups.names if groups else ()  # a form that is discarded may still be asked
        return shortened(names[position], 10) if position < len(names) else ""

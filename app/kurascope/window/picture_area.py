"""The spheres and the network side by side, under the switch between them."""

from functools import partial

from PySide6.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QSplitter, QVBoxLayout, QWidget

from kuracore.experiment.view_settings import LAYOUTS, NODE_COLOURS, SHOWN, NetworkViewSettings
from kuracore.plots.network.node_colouring import has_network
from kurascope.controls.base_control import Control
from kurascope.controls.choices import ChoiceField, SwitchField
from kurascope.controls.labels import tooltip
from kurascope.controls.widgets import button, tight
from kurascope.network_view import NetworkView
from kurascope.sphere_view import SphereView
from kurascope.window.veil import Veil
from kurascope.workspace import Workspace

_TIPS = {
    "spheres": "Show the oscillators on their spheres.",
    "network": "Show the network, with its nodes coloured.",
    "both": "Show the network beside the spheres.",
}
_NETWORK_SHARE, _SPHERES_SHARE = 600, 400
_NARROWEST_BESIDE = 160  # pixels, of the spheres beside the network


class PictureArea(QWidget):
    """Holds the spheres and, unless the coupling is all to all, the picture of the network."""

    def __init__(self, workspace: Workspace, spheres: SphereView, network: NetworkView) -> None:
        super().__init__()
        self._document, self._spheres, self._network = workspace.document, spheres, network
        self._least_alone = spheres.minimumSize()
        self._buttons = {name: button(label, _TIPS[name]) for name, label in SHOWN.items()}
        self._controls: dict[str, Control] = {
            "colour": ChoiceField(NODE_COLOURS),
            "layout": ChoiceField(LAYOUTS),
            "links": SwitchField("Links"),
        }
        self._bar, self._options = QWidget(), QWidget()
        self._fill_bar()
        self.canvases = QSplitter(childrenCollapsible=False)
        self.canvases.addWidget(network)
        self.canvases.addWidget(spheres)
        self.canvases.setSizes([_NETWORK_SHARE, _SPHERES_SHARE])
        box = tight(QVBoxLayout(self), 0)
        box.addWidget(self._bar)
        box.addWidget(self.canvases, 1)
        player = workspace.player
        self.veil = Veil(workspace, self, lambda: self.canvases, lambda: player.moment_is_outdated)
        self._document.changed.connect(self._show)
        self._show()

    def _fill_bar(self) -> None:
        row, options = tight(QHBoxLayout(self._bar), 2), tight(QHBoxLayout(self._options))
        row.setContentsMargins(4, 1, 4, 1)
        self._bar.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        for name, each in self._buttons.items():
            each.setObjectName(f"show {name}")
            each.setCheckable(True)
            each.clicked.connect(partial(self._choose, name))
            row.addWidget(each)
        for key, control in self._controls.items():
            field = NetworkViewSettings.model_fields[key]
            control.setObjectName(f"view.network.{key}")
            control.setAccessibleName(field.title or "")
            control.setToolTip(tooltip(field.description or ""))
            control.edited.connect(partial(self._set, key))
            if isinstance(control, ChoiceField):
                control.menu.setSizeAdjustPolicy(control.menu.SizeAdjustPolicy.AdjustToContents)
                options.addWidget(QLabel(key.capitalize()))
            options.addWidget(control)
        row.addSpacing(10)
        row.addWidget(self._options)
        row.addStretch()

    def _choose(self, name: str, _checked: bool = True) -> None:
        self._set("show", name)
        self._show()  # a click on the chosen one has unchecked it

    def _set(self, key: str, value: object) -> None:
        self._document.edit({f"view.network.{key}": value})

    def _show(self) -> None:
        experiment = self._document.experiment
        settings, offered = experiment.view.network, has_network(experiment)
        shown = settings.show if offered else "spheres"
        for name, each in self._buttons.items():
            each.setChecked(name == shown)
        for key, control in self._controls.items():
            control.show_value(getattr(settings, key))
        is_image = settings.layout == "auto" and experiment.network.grid(experiment.system)
        self._controls["links"].setVisible(not is_image)
        self._bar.setVisible(offered)
        self._options.setVisible(shown != "spheres")
        if offered:
            self._spheres.setMinimumSize(_NARROWEST_BESIDE, self._network.minimumHeight())
        else:
            self._spheres.setMinimumSize(self._least_alone)
        self._network.setVisible(shown != "spheres")
        self._spheres.setVisible(shown != "network")

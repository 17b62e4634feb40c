"""The menu of presets."""

import tomllib

from PySide6.QtCore import Qt
from PySide6.QtGui import QStandardItemModel
from PySide6.QtWidgets import QSizePolicy

from kuracore.experiment.presets import preset, preset_groups
from kurascope.controls.labels import tooltip
from kurascope.controls.widgets import ComboBox
from kurascope.workspace import Workspace

_GROUPS = {
    "paper": "The paper",
    "physics": "More physics",
    "artifacts": "Integrator artifacts",
    "sweeps": "Phase diagrams",
    "networks": "Networks and groups",
    "noise": "Noise",
    "chaos": "Chaos",
    "own": "Your own work",
}


class PresetChooser(ComboBox):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._document = workspace.document
        self.setAccessibleName("Preset")
        self.setMinimumContentsLength(30)
        self.setMinimumWidth(110)
        self.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setToolTip("Open a ready-made experiment. Undo brings the present one back.")
        self._items = QStandardItemModel(self)
        self.setModel(self._items)
        for group, names in preset_groups().items():
            self.addItem(_GROUPS.get(group, group))
            self._items.item(self.count() - 1).setEnabled(False)
            for name, path in names.items():
                # Loading it would also read the files that it names.
                keys = tomllib.loads(path.read_text(encoding="utf-8"))
                self.addItem(keys["title"], name)
                tip = tooltip(keys["note"])
                self.setItemData(self.count() - 1, tip, Qt.ItemDataRole.ToolTipRole)
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 40)
        self.activated.connect(lambda _: self._document.load(preset(self.currentData())))
        self._document.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        title = self._document.experiment.title
        self.setPlaceholderText(title or "Presets")
        self.setCurrentIndex(self.findText(title) if title and not self._document.path else -1)

"""Light, dark, or whichever the system uses."""

from typing import Any

import qtawesome
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication

from kuracore.plots.style import DARK, LIGHT, Colours

THEMES = {"system": "&System", "light": "&Light", "dark": "&Dark"}
_Role = QPalette.ColorRole
_SURFACES = {  # window, button, accent
    LIGHT: ("#f3f5f8", "#fafbfc", "#1f6fd0"),
    DARK: ("#22262d", "#333942", "#3d84dd"),
}


class Theme(QObject):
    changed = Signal()

    def __init__(self, choice: str, parent: QObject) -> None:
        super().__init__(parent)
        self.choice = choice if choice in THEMES else "system"
        self.colours = LIGHT
        if QApplication.style().name() != "fusion":
            QApplication.setStyle("fusion")  # the one style that obeys a palette everywhere
        QApplication.styleHints().colorSchemeChanged.connect(self._apply)
        self._apply()

    def choose(self, choice: str) -> None:
        self.choice = choice
        self._apply()

    def icon(self, name: str) -> QIcon:
        options = {"color": self.colours.text, "color_disabled": QColor(128, 134, 144, 120)}
        return QIcon(qtawesome.icon(f"mdi6.{name}", **options))

    def show_icon(self, target: Any, name: str) -> None:
        """Give a button or an action an icon that follows the theme."""
        target.setProperty("icon_name", name)
        target.setIcon(self.icon(name))

    def _apply(self) -> None:
        system_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        dark = self.choice == "dark" or (self.choice == "system" and system_dark)
        self.colours = DARK if dark else LIGHT
        QApplication.setPalette(_palette(self.colours))
        window = self.parent()
        for child in window.findChildren(QObject) if window else []:
            if name := child.property("icon_name"):
                self.show_icon(child, name)
        self.changed.emit()


def _palette(colours: Colours) -> QPalette:
    window, button, accent = _SURFACES[colours]
    palette = QPalette(QColor(button), QColor(window))
    for colour, roles in (
        (colours.text, (_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText)),
        (colours.paper, (_Role.Base, _Role.ToolTipBase)),
        (window, (_Role.AlternateBase,)),
        (colours.faint, (_Role.PlaceholderText,)),
        (colours.fault, (_Role.BrightText,)),
        (accent, (_Role.Highlight, _Role.Accent, _Role.Link)),
        ("#ffffff", (_Role.HighlightedText,)),
    ):
        for role in roles:
            palette.setColor(role, QColor(colour))
    for role in (_Role.WindowText, _Role.Text, _Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor("#8a919b"))
    return palette

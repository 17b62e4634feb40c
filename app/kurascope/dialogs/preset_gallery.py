"""The presets, each with a picture and a sentence, by subject or by a search."""

import tomllib
from typing import NamedTuple

from PySide6.QtCore import QRect, QSize, Qt, Signal
from PySide6.QtGui import QFont, QIcon, QKeyEvent, QPainter, QPalette
from PySide6.QtWidgets import (
    QDialog,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QVBoxLayout,
    QWidget,
)

from kuracore.experiment.presets import preset_groups
from kuracore.locations import resource
from kurascope.controls.grid_model import Index
from kurascope.controls.labels import plain_tooltip, remark
from kurascope.controls.screen import resize_within_screen
from kurascope.controls.widgets import button

PICTURE = QSize(208, 91)
_START_HERE = ("two-oscillators", "transition", "fig1a", "fig1b", "forced", "sweep-transition")
_SUBJECTS = {
    "paper": "The paper",
    "physics": "More physics",
    "artifacts": "Integrator artifacts",
    "sweeps": "Phase diagrams",
    "networks": "Networks and groups",
    "noise": "Noise",
    "terms": "Other equations",
    "delays": "Delays",
    "inertia": "Inertia",
    "chaos": "Chaos",
    "branches": "Steady states",
    "own": "Your own work",
}
_MARGIN = 6
_Role = Qt.ItemDataRole


class _Entry(NamedTuple):
    subject: str
    title: str
    note: str


def _entries() -> dict[str, _Entry]:
    found = {}
    for group, paths in preset_groups().items():
        for name, path in paths.items():
            keys = tomllib.loads(path.read_text(encoding="utf-8"))  # loading would read its files
            found[name] = _Entry(_SUBJECTS.get(group, group), keys["title"], keys["note"])
    return found


class _Card(QStyledItemDelegate):
    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return PICTURE + QSize(0, 2 * _MARGIN)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        palette, whole = option.palette, option.rect
        if option.state & (QStyle.StateFlag.State_Selected | QStyle.StateFlag.State_MouseOver):
            tint = palette.highlight().color()
            tint.setAlpha(45)
            painter.fillRect(whole, tint)
        bounds = whole.adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN)
        index.data(_Role.DecorationRole).paint(painter, picture := QRect(bounds.topLeft(), PICTURE))
        bounds.setLeft(picture.right() + 2 * _MARGIN)
        bold = QFont(option.font)
        bold.setBold(True)
        painter.setPen(palette.color(QPalette.ColorRole.Text))
        for font, role in (
            (bold, _Role.DisplayRole),
            (option.font, _Role.AccessibleDescriptionRole),
        ):
            painter.setFont(font)
            bounds.setTop(
                painter.drawText(bounds, Qt.TextFlag.TextWordWrap, index.data(role)).bottom() + 3
            )


class PresetGallery(QDialog):
    chosen = Signal(str)
    tour_wanted = Signal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._entries = _entries()
        self.search = QLineEdit(placeholderText="Search, such as: noise", clearButtonEnabled=True)
        self.subjects, self.cards = QListWidget(), QListWidget()
        self.subjects.setSpacing(2)
        self.cards.setMouseTracking(True)
        self._nothing = remark("No preset has all of these words.")
        known = dict.fromkeys([*_SUBJECTS.values(), *(x.subject for x in self._entries.values())])
        self.subjects.addItems(["Start here", *known])
        self.cards.setItemDelegate(_Card(self.cards))
        self.cards.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.cards.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._lay_out()
        self.subjects.currentRowChanged.connect(self._show_subject)
        self.search.textChanged.connect(self._show_matches)
        self.cards.itemClicked.connect(self._open)
        self.subjects.setCurrentRow(0)
        self.search.setFocus()
        self.setWindowTitle("Presets")
        resize_within_screen(self, QSize(880, 680).boundedTo(parent.size()))

    def _lay_out(self) -> None:
        tour = button("Take the tour", "From two oscillators to Euler's artifact, in the window.")
        tour.clicked.connect(self.accept)
        tour.clicked.connect(self.tour_wanted)
        close = button("Close", "")
        close.clicked.connect(self.reject)
        for widget, name in (
            (self.search, "Search"),
            (self.subjects, "Subjects"),
            (self.cards, "Presets"),
        ):
            widget.setAccessibleName(name)
        self.subjects.setFixedWidth(self.subjects.sizeHintForColumn(0) + 36)
        top, middle, right, box = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(), QVBoxLayout(self)
        for each in (self.search, tour, close):
            top.addWidget(each)
        right.addWidget(self._nothing)
        right.addWidget(self.cards)
        middle.addWidget(self.subjects)
        middle.addLayout(right)
        box.addLayout(top)
        box.addLayout(middle)

    def _show_subject(self, row: int) -> None:
        if row >= 0:
            self.search.clear()
            subject = self.subjects.item(row).text()
            names = [name for name, each in self._entries.items() if each.subject == subject]
            self._show(names if row else list(_START_HERE))

    def _show_matches(self, text: str) -> None:
        """Show the presets that have all these words, first those with them in their titles."""
        if not (words := text.casefold().split()):
            self.subjects.setCurrentRow(max(self.subjects.currentRow(), 0))
            return

        def has_words(*texts: str) -> bool:
            return all(word in " ".join(texts).casefold() for word in words)

        self.subjects.setCurrentRow(-1)
        names = [name for name, each in self._entries.items() if has_words(name, *each)]
        self._show(sorted(names, key=lambda name: not has_words(name, self._entries[name].title)))

    def _show(self, names: list[str]) -> None:
        self.cards.clear()
        for name in names:
            entry, picture = self._entries[name], resource("gallery") / f"{name}.png"
            item = QListWidgetItem(QIcon(str(picture)), entry.title, self.cards)
            item.setData(_Role.UserRole, name)
            item.setData(_Role.AccessibleDescriptionRole, entry.note)
            item.setToolTip(plain_tooltip(f"{entry.note} In Python and commands, it is “{name}”."))
        self.cards.setCurrentRow(0)
        self._nothing.setVisible(not names)

    def _open(self, item: QListWidgetItem) -> None:
        self.accept()
        self.chosen.emit(item.data(_Role.UserRole))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Up, Down and Return work while the search has the focus."""
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down) and self.search.hasFocus():
            self.cards.keyPressEvent(event)
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.cards.currentItem():
            self._open(self.cards.currentItem())
        else:
            super().keyPressEvent(event)

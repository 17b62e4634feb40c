"""The one table from which menus, shortcuts and toolbar buttons are made."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from kuracore.experiment.view import TABS
from kurascope.panels.stack import PANELS
from kurascope.theme import THEMES, Theme

_Key = QKeySequence.StandardKey


class Entry(NamedTuple):
    name: str
    text: str
    keys: str | QKeySequence.StandardKey = ""
    tip: str = ""
    icon: str = ""
    checkable: bool = False


# None is a separator, and "/" makes a submenu.
MENUS: dict[str, list[Entry | None]] = {
    "&File": [
        Entry("new", "&New", _Key.New, "Start from a plain experiment.", "file-outline"),
        Entry("open", "&Open…", _Key.Open, "Open an experiment file.", "folder-open-outline"),
        Entry("presets", "&Presets", "Ctrl+P", "Choose a ready-made experiment."),
        None,
        Entry(
            "save",
            "&Save",
            _Key.Save,
            "Save the experiment, with its steering.",
            "content-save-outline",
        ),
        Entry("save as", "Save &As…", "Ctrl+Shift+S", "Save the experiment under another name."),
        None,
        Entry("quit", "&Quit", "Ctrl+Q"),
    ],
    "&Edit": [
        Entry("undo", "&Undo", _Key.Undo, "Take back the last edit.", "undo"),
        Entry("redo", "&Redo", _Key.Redo, "Make the edit again.", "redo"),
        None,
        Entry(
            "steer",
            "Steer &Live",
            "Ctrl+L",
            "Edits of K, W and F act from now on. Otherwise they restart the run.",
            checkable=True,
        ),
        Entry(
            "clear steering",
            "&Clear Steering",
            "",
            "Restart with the values now in force, and forget the changes on the way.",
        ),
        None,
        *(
            Entry(panel.title, panel.title, f"Ctrl+{n}", f"Go to the panel {panel.title}.")
            for n, panel in enumerate(PANELS, 1)
        ),
    ],
    "&Run": [
        Entry("play", "&Run", "Space", "Run or pause.", "play"),
        Entry("step", "&Step", "Ctrl+.", "Take one step.", "step-forward"),
        Entry("back", "Step &Back", "Ctrl+,", "Go back by one step.", "step-backward"),
        Entry("restart", "Res&tart", "Ctrl+R", "Go back to the start.", "skip-backward"),
        None,
        Entry("faster", "&Faster", "Ctrl+]"),
        Entry("slower", "Slo&wer", "Ctrl+["),
    ],
    "&View": [
        Entry(
            "trails",
            "&Trails",
            "Ctrl+T",
            "Draw the recent paths of some oscillators.",
            checkable=True,
        ),
        Entry(
            "overlay",
            "All Lanes on &One Sphere",
            "Ctrl+M",
            "Overlay the lanes to compare them.",
            checkable=True,
        ),
        Entry(
            "reset camera",
            "Reset &Camera and Zoom",
            "Ctrl+0",
            "Undo all turning and zooming of spheres and plots.",
        ),
        None,
        Entry("show experiment", "&Experiment Panels", "F9", checkable=True),
        Entry("show plots", "&Plots", "F10", checkable=True),
        Entry("reset layout", "&Reset Layout", "", "Put the panels back where they were at first."),
        None,
    ],
    "&View/T&heme": [Entry(name, text, checkable=True) for name, text in THEMES.items()],
    "&Study": [
        Entry(
            "reference",
            "Add a &Reference Lane",
            "Ctrl+Shift+R",
            "Add a lane that stands for the truth, and show each lane's distance from it.",
        ),
        None,
        *(
            Entry(f"tab {name}", label, f"F{n}", f"Show the tab {label}.")
            for n, (name, label) in enumerate(TABS.items(), 5)
        ),
    ],
    "&Help": [
        Entry(
            "help",
            "The &Model and the Keys",
            "F1",
            "The equations, the methods and the shortcuts.",
            "help-circle-outline",
        ),
    ],
}


def build_menus(
    window: QMainWindow, theme: Theme, slots: Mapping[str, Callable[[], object]]
) -> dict[str, QAction]:
    actions: dict[str, QAction] = {}
    menus: dict[str, QMenu] = {}
    for path, entries in MENUS.items():
        parent, _, title = path.rpartition("/")
        menu = menus[path] = (menus[parent] if parent else window.menuBar()).addMenu(title)
        for entry in entries:
            if entry is None:
                menu.addSeparator()
                continue
            action = actions[entry.name] = _action(entry, window, theme)
            action.triggered.connect(lambda _, slot=slots[entry.name]: slot())
            menu.addAction(action)
    return actions


def _action(entry: Entry, window: QMainWindow, theme: Theme) -> QAction:
    action = QAction(entry.text, window, checkable=entry.checkable, statusTip=entry.tip)
    if isinstance(entry.keys, str):
        action.setShortcut(QKeySequence(entry.keys))
    else:
        action.setShortcuts(entry.keys)
    keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    action.setToolTip(f"{entry.tip} ({keys})" if keys else entry.tip)
    if entry.icon:
        theme.show_icon(action, entry.icon)
    return action

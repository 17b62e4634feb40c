"""The one table from which menus, shortcuts and toolbar buttons are made."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from kuracore.plots.catalogue import TABS
from kurascope.controls.widgets import enter_typing
from kurascope.panels.stack import PANELS
from kurascope.theme import THEMES, Theme
from kurascope.window.docks import Docks
from kurascope.workspace import Workspace

_Key = QKeySequence.StandardKey


class MenuEntry(NamedTuple):
    name: str
    text: str
    keys: str | QKeySequence.StandardKey = ""
    tip: str = ""
    icon: str = ""
    checkable: bool = False


def _tab_key(tab: int) -> str:
    """Return the shortcut of a tab: F4 to F12, and then the same with Shift."""
    modifier = "" if tab < 9 else "Shift+"
    return f"{modifier}F{4 + tab % 9}" if tab < 18 else ""


# None is a separator, and a title stands for the submenu of that name.
MENUS: dict[str, list[MenuEntry | str | None]] = {
    "&File": [
        MenuEntry("new", "&New", _Key.New, "Start from a plain experiment.", "file-outline"),
        MenuEntry(
            "open",
            "&Open…",
            _Key.Open,
            "Open an experiment, a run, an exported figure, a network, or a method in Python.",
            "folder-open-outline",
        ),
        MenuEntry("presets", "&Presets…", "Ctrl+P", "Choose a ready-made experiment."),
        "Open &Recent",
        MenuEntry(
            "check trajectory",
            "&Check a Trajectory…",
            "",
            "Play your own program's output beside the reference, and find its method and slips.",
        ),
        None,
        MenuEntry(
            "save",
            "&Save",
            _Key.Save,
            "Save the experiment, with its steering.",
            "content-save-outline",
        ),
        MenuEntry(
            "save as", "Save &As…", "Ctrl+Shift+S", "Save the experiment under another name."
        ),
        MenuEntry(
            "save run",
            "Save R&un…",
            "Ctrl+Alt+S",
            "Save the run so far, to look at or go on with later.",
        ),
        "&Export",
        None,
        MenuEntry("quit", "&Quit", "Ctrl+Q"),
    ],
    "&File/Open &Recent": [],
    "&File/&Export": [
        MenuEntry(
            "figure",
            "&Figure or Film…",
            "Ctrl+E",
            "Export plots and spheres as PDF, SVG, PNG, GIF or MP4.",
            "image-outline",
        ),
        MenuEntry(
            "data", "&Data…", "Ctrl+D", "Export the numbers as CSV, NPZ, MAT or HDF5.", "table"
        ),
        MenuEntry(
            "sweep table",
            "S&weep…",
            "",
            "Export the sweep as CSV, NPZ or MAT, or as HDF5, which also reopens.",
        ),
        MenuEntry(
            "study table", "Convergence &Study…", "", "Export the trials of the study as CSV."
        ),
        MenuEntry(
            "network file",
            "&Network…",
            "",
            "Export the network as GraphML, an edge list or a sparse matrix.",
        ),
        MenuEntry(
            "script",
            "As &Python Script…",
            "",
            "Write a short program that gives the same numbers.",
            "language-python",
        ),
        None,
        MenuEntry(
            "copy spheres",
            "Copy the Sp&heres",
            "Ctrl+Shift+C",
            "Copy the spheres to the clipboard as an image.",
        ),
        MenuEntry(
            "copy plots",
            "&Copy the Plots",
            "Ctrl+Alt+C",
            "Copy the tab below the spheres as an image.",
        ),
    ],
    "&Edit": [
        MenuEntry("undo", "&Undo", _Key.Undo, "Take back the last edit.", "undo"),
        MenuEntry("redo", "&Redo", _Key.Redo, "Make the edit again.", "redo"),
        None,
        MenuEntry(
            "steer",
            "Steer &Live",
            "Ctrl+L",
            "Edits of K, W, F and T act from now on. Otherwise they restart the run.",
            checkable=True,
        ),
        MenuEntry(
            "clear steering",
            "&Clear Steering",
            "",
            "Restart with the values now in force, and forget the changes on the way.",
        ),
        MenuEntry(
            "forget answers",
            "&Forget Answers About Code and Files",
            "",
            "Ask again before Python code runs, or an experiment reads outside its folder.",
        ),
        None,
        *(
            MenuEntry(panel.title, panel.title, f"Ctrl+{n}", f"Go to the panel {panel.title}.")
            for n, panel in enumerate(PANELS, 1)
        ),
    ],
    "&Run": [
        MenuEntry("play", "&Run", "Space", "Run or pause.", "play"),
        MenuEntry("step", "&Step", "Ctrl+.", "Take one step.", "step-forward"),
        MenuEntry("back", "Step &Back", "Ctrl+,", "Go back by one step.", "step-backward"),
        MenuEntry("restart", "Res&tart", "Ctrl+R", "Go back to the start.", "skip-backward"),
        None,
        MenuEntry(
            "keep", "&Keep", "Ctrl+K", "Keep this run in the plots, to compare the next with."
        ),
        MenuEntry(
            "more seeds",
            "&More Seeds…",
            "Ctrl+Shift+K",
            "Run the experiment with other seeds, and plot their mean and standard deviation.",
        ),
        MenuEntry(
            "open as kept",
            "&Open a Run to Compare…",
            "",
            "Put a saved run, or the run of another experiment, under this one.",
        ),
        None,
        MenuEntry("faster", "&Faster", "Ctrl+]"),
        MenuEntry("slower", "Slo&wer", "Ctrl+["),
    ],
    "&View": [
        MenuEntry(
            "trails",
            "&Trails",
            "Ctrl+T",
            "Draw the recent paths of some oscillators.",
            checkable=True,
        ),
        MenuEntry(
            "overlay",
            "All Lanes on &One Sphere",
            "Ctrl+M",
            "Overlay the lanes to compare them.",
            checkable=True,
        ),
        MenuEntry(
            "reset camera",
            "Reset &Camera and Zoom",
            "Ctrl+0",
            "Undo all turning and zooming of spheres and plots.",
        ),
        None,
        MenuEntry("show experiment", "&Experiment Panels", "Ctrl+Shift+E", checkable=True),
        MenuEntry("show plots", "&Plots", "Ctrl+Shift+P", checkable=True),
        MenuEntry(
            "show editor",
            "Code E&ditor",
            "Ctrl+Shift+D",
            "Show or hide the editor of your own methods.",
            checkable=True,
        ),
        MenuEntry(
            "enlarge plots",
            "En&large the Plots",
            "Ctrl+Shift+L",
            "Give the plots the room of the spheres, or give it back.",
            "arrow-expand-vertical",
            checkable=True,
        ),
        MenuEntry(
            "reset layout", "&Reset Layout", "", "Put the panels back where they were at first."
        ),
        None,
        "T&heme",
    ],
    "&View/T&heme": [MenuEntry(name, text, checkable=True) for name, text in THEMES.items()],
    "&Study": [
        MenuEntry(
            "reference",
            "Add a &Reference Lane",
            "Ctrl+Shift+R",
            "Add a lane that stands for the truth, and show each lane's distance from it.",
        ),
        None,
        *(
            MenuEntry(f"tab {name}", view.label, _tab_key(n), f"Show the tab {view.label}.")
            for n, (name, view) in enumerate(TABS.items())
        ),
    ],
    "&Help": [
        MenuEntry("tour", "Take the &Tour", "", "From two oscillators to Euler's artifact."),
        MenuEntry(
            "help",
            "The &Model and the Keys",
            "F1",
            "The equations, the methods and the shortcuts.",
            "help-circle-outline",
        ),
        MenuEntry("about", "&About Kurascope", "", "The versions, to copy into a bug report."),
    ],
}


def build_menus(
    window: QMainWindow, theme: Theme, slots: Mapping[str, Callable[[], object]]
) -> tuple[dict[str, QAction], dict[str, QMenu]]:
    actions: dict[str, QAction] = {}
    menus = {path: window.menuBar().addMenu(path) for path in MENUS if "/" not in path}
    for path, entries in MENUS.items():
        for entry in entries:
            if entry is None:
                menus[path].addSeparator()
            elif isinstance(entry, str):
                menus[f"{path}/{entry}"] = menus[path].addMenu(entry)
            else:
                action = actions[entry.name] = _action(entry, window, theme)
                if entry.name not in ("undo", "redo"):
                    action.triggered.connect(enter_typing)
                if not action.objectName():
                    action.triggered.connect(lambda _, slot=slots[entry.name]: slot())
                menus[path].addAction(action)
    return actions, menus


def _action(entry: MenuEntry, window: QMainWindow, theme: Theme) -> QAction:
    """Set up an entry's action. A part that hides one itself has made it already, by that name."""
    action = window.findChild(QAction, entry.name) or QAction(window)
    action.setText(entry.text)
    action.setCheckable(entry.checkable)
    action.setStatusTip(entry.tip)
    if isinstance(entry.keys, str):
        action.setShortcut(QKeySequence(entry.keys))
    else:
        action.setShortcuts(entry.keys)
    keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    action.setToolTip(f"{entry.tip} ({keys})" if keys else entry.tip)
    if entry.icon:
        theme.show_icon(action, entry.icon)
    return action


def update_actions(
    actions: Mapping[str, QAction], workspace: Workspace, docks: Docks, *, can_edit: bool
) -> None:
    """Name, enable and tick the actions. `can_edit` is whether the editor has code to show."""
    experiment, history = workspace.document.experiment, workspace.document.undo_stack
    actions["undo"].setText(f"&Undo {history.undoText().replace('&', '&&')}")
    actions["redo"].setText(f"&Redo {history.redoText().replace('&', '&&')}")
    for name, enabled in {
        "undo": history.canUndo(),
        "redo": history.canRedo(),
        "reference": workspace.can_add_reference(),
        "show editor": can_edit,
        "steer": experiment.trajectory_lane is None,
        "clear steering": bool(experiment.change),
        "enlarge plots": docks.plots_are_below(),
    }.items():
        actions[name].setEnabled(enabled)
    for name, checked in {
        "steer": workspace.player.steers_now,
        "trails": experiment.view.trails,
        "overlay": experiment.view.overlay,
        "show experiment": not docks.experiment.isHidden(),
        "show plots": not docks.plots.isHidden(),
        "show editor": not docks.editor.isHidden(),
        "enlarge plots": docks.plots_are_enlarged,
        **{name: name == workspace.theme.choice for name in THEMES},
    }.items():
        actions[name].setChecked(checked)

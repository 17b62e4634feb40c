"""The menu Help: the model, the methods and the shortcuts, and the versions for a bug report."""

import html
import platform
import re
from collections.abc import Iterable
from importlib import metadata

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import QAction, QGuiApplication, QKeySequence, QTextDocument
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLabel,
    QPlainTextEdit,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from kuracore import __version__
from kuracore.integrators.registry import ALL_METHODS
from kuracore.locations import resource
from kuracore.simulation.threads import cores
from kurascope.controls.screen import resize_within_screen
from kurascope.controls.typeset import typeset
from kurascope.controls.widgets import tight
from kurascope.theme import Theme

_PACKAGES = (
    "numpy",
    "numba",
    "scipy",
    "h5py",
    "matplotlib",
    "pydantic",
    "pyqtgraph",
    "PyOpenGL",
    "PySide6-Essentials",
)


def _table(rows: Iterable[tuple[str, str]]) -> str:
    cells = (f"<tr><td><b>{html.escape(a)}</b></td><td>{html.escape(b)}</td></tr>" for a, b in rows)
    return f"<table cellspacing=0 cellpadding=3>{''.join(cells)}</table>"


def show_help(parent: QWidget, theme: Theme, actions: Iterable[QAction]) -> None:
    for old in parent.findChildren(QDialog, "help"):
        old.close()
    dialog, browser = QDialog(parent), QTextBrowser()
    dialog.setObjectName("help")
    dialog.setWindowTitle("Kurascope Help")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    browser.document().setDocumentMargin(18)
    tight(QVBoxLayout(dialog)).addWidget(browser)

    def picture(equation: re.Match[str]) -> str:
        name = f"equation{equation.start()}"
        image = typeset(equation[1], theme.colours.text, parent.devicePixelRatioF())
        browser.document().addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), image)
        return f"<p align=center><img src='{name}'></p>"

    page = re.sub(r"\$\$(.+?)\$\$", picture, resource("help.html").read_text(encoding="utf-8"))
    native = QKeySequence.SequenceFormat.NativeText
    keys = [(a.shortcut().toString(native), a.statusTip() or a.iconText()) for a in actions]
    page = page.replace("{methods}", _table((m.label, m.summary) for m in ALL_METHODS.values()))
    browser.setHtml(page.replace("{keys}", _table(row for row in keys if row[0])))
    resize_within_screen(dialog, QSize(700, min(parent.height() - 60, 760)))
    dialog.show()


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:  # a distribution may name it otherwise
        return "unknown"


def _report(renderer: str, scale: float) -> str:
    facts = {
        "Kurascope": __version__,
        "System": f"{platform.platform()}, {cores()} cores",
        "Display": f"{QGuiApplication.platformName()}, scaled by {scale:g}",
        "OpenGL": renderer,
        "Python": platform.python_version(),
        **{package: _version(package) for package in _PACKAGES},
    }
    return "\n".join(f"{name}: {value}" for name, value in facts.items())


class AboutDialog(QDialog):
    def __init__(self, parent: QWidget, renderer: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("About Kurascope")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        icon, report = QLabel(), _report(renderer, self.devicePixelRatioF())
        icon.setPixmap(parent.windowIcon().pixmap(64))
        words = QLabel(
            f"<h2>Kurascope {__version__}</h2>The D-dimensional Kuramoto model, after M. A. M. de "
            "Aguiar, <i>On the numerical integration of the multidimensional Kuramoto model</i>.",
            wordWrap=True,
        )
        versions = QPlainTextEdit(report, readOnly=True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        copy = buttons.addButton("Copy", QDialogButtonBox.ButtonRole.ActionRole)
        copy.setObjectName("Copy versions")
        copy.clicked.connect(lambda: QGuiApplication.clipboard().setText(report))
        buttons.rejected.connect(self.reject)
        grid = QGridLayout(self)
        grid.setSpacing(12)
        grid.setColumnStretch(1, 1)
        grid.addWidget(icon, 0, 0)
        grid.addWidget(words, 0, 1)
        grid.addWidget(versions, 1, 0, 1, 2)
        grid.addWidget(buttons, 2, 0, 1, 2)
        resize_within_screen(self, QSize(620, 380))

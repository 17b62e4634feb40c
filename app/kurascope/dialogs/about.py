"""The versions of everything, for a bug report."""

import platform
from importlib import metadata

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLabel,
    QPlainTextEdit,
    QWidget,
)

from kuracore import __version__
from kuracore.simulation.threads import cores
from kurascope.controls.screen import resize_within_screen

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

"""The model, the methods and the shortcuts, with typeset equations."""

import html
import io
import re
from collections.abc import Iterable

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import QAction, QImage, QKeySequence, QTextDocument
from PySide6.QtWidgets import QDialog, QTextBrowser, QVBoxLayout, QWidget

from kuracore.integrators.registry import METHODS
from kuracore.locations import resource
from kurascope.controls.screen import resize_within_screen
from kurascope.controls.widgets import tight
from kurascope.theme import Theme


def _typeset(tex: str, colour: str, ratio: float) -> QImage:
    from matplotlib.figure import Figure

    figure, png = Figure(figsize=(0.1, 0.1)), io.BytesIO()
    figure.text(0, 0, f"${tex}$", color=colour, size=13, math_fontfamily="cm")
    figure.savefig(
        png, format="png", dpi=96 * ratio, transparent=True, bbox_inches="tight", pad_inches=0.04
    )
    image = QImage.fromData(png.getvalue())
    image.setDevicePixelRatio(ratio)
    return image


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
        image = _typeset(equation[1], theme.colours.text, parent.devicePixelRatioF())
        browser.document().addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), image)
        return f"<p align=center><img src='{name}'></p>"

    page = re.sub(r"\$\$(.+?)\$\$", picture, resource("help.html").read_text(encoding="utf-8"))
    native = QKeySequence.SequenceFormat.NativeText
    keys = [(a.shortcut().toString(native), a.statusTip() or a.iconText()) for a in actions]
    page = page.replace("{methods}", _table((m.label, m.summary) for m in METHODS.values()))
    browser.setHtml(page.replace("{keys}", _table(row for row in keys if row[0])))
    resize_within_screen(dialog, QSize(700, min(parent.height() - 60, 760)))
    dialog.show()

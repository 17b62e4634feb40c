"""The dialog that shows a lane's code and asks whether it may run."""

import re
import unicodedata

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QTextOption
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QPushButton, QVBoxLayout, QWidget

from kuracore.experiment.lanes import Integrator
from kuracore.summaries import counted, shortened
from kurascope.controls.labels import remark, warning
from kurascope.controls.screen import resize_within_screen
from kurascope.own_method.code_view import CodeView
from kurascope.theme import Theme

_UNSEEN_CATEGORIES = {"Cc", "Cf", "Cn", "Co", "Cs", "Zl", "Zp", "Zs"}
# Letters, marks and signs that are drawn as nothing.
_BLANK = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2800\u3164\ufe00-\ufe0f\uffa0\ufffc"
    "\U000e0100-\U000e01ef]"
)
_RIGHT_TO_LEFT = {"R", "AL", "AN"}
_LONGEST_LINE = 5000  # characters; Qt takes minutes to wrap a line of millions


def _is_unseen(character: str) -> bool:
    if character in " \t\n":
        return False
    return unicodedata.category(character) in _UNSEEN_CATEGORIES or bool(_BLANK.match(character))


def revealed(code: str) -> str:
    """Return the code with each invisible or direction-changing character written as its number."""
    return code.translate({ord(c): f"⟦U+{ord(c):04X}⟧" for c in set(code) if _is_unseen(c)})


def warnings_about(code: str) -> list[str]:
    def first_line(characters: list[str]) -> int:
        return code.count("\n", 0, min(map(code.index, characters))) + 1

    used, sentences = set(code), []
    if unseen := [c for c in used if _is_unseen(c)]:
        sentences.append(
            "It has invisible or direction-changing characters, first in line "
            f"{first_line(unseen)}. They can disguise what code does, and are shown as ⟦U+…⟧."
        )
    letters = [c for c in used if unicodedata.bidirectional(c) in _RIGHT_TO_LEFT]
    if letters := [c for c in letters if c not in unseen]:
        sentences.append(
            f"It has right-to-left script, first in line {first_line(letters)}. Such a line may "
            "be shown in another order than Python reads it."
        )
    return sentences


def _in_pieces(line: str) -> str:
    starts = range(0, len(line), _LONGEST_LINE)
    return "⟦the line goes on⟧\n".join(line[n : n + _LONGEST_LINE] for n in starts)


class CodeQuestion(QDialog):
    """Asks whether code may run. Only the button Run accepts; Enter and Escape decline."""

    def __init__(self, parent: QWidget, theme: Theme, lane: Integrator) -> None:
        super().__init__(parent)
        code = lane.code or ""
        lines = revealed(code).split("\n")
        self.setWindowTitle("Run this code?")
        name = shortened(revealed(" ".join(lane.scheme.label.split())))
        size = counted(len(lines) - (not lines[-1]), "line")
        heading = remark(
            f"The lane “{name}” would run the Python code below ({size}). Code can do anything "
            "that you can, such as read or delete your files. Run it only if you have read it, "
            "or trust its author.",
            self.palette().ColorRole.WindowText,
        )
        doubts = warnings_about(code)
        if max(map(len, lines)) > _LONGEST_LINE:
            doubts.append("It has lines too long to be read, which could hold anything.")
        self.warning = warning()
        self.warning.setText(" ".join(doubts))
        self.view = CodeView("Code to review", theme)
        self.view.setReadOnly(True)
        self.view.setWordWrapMode(QTextOption.WrapMode.WrapAnywhere)
        self.view.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.view.show_text("\n".join(map(_in_pieces, lines)))
        self.run = QPushButton("Run this code", autoDefault=False)
        self.decline = QPushButton("Do not run it", default=True)
        buttons = QDialogButtonBox()
        buttons.addButton(self.run, QDialogButtonBox.ButtonRole.ActionRole)
        buttons.addButton(self.decline, QDialogButtonBox.ButtonRole.RejectRole)
        self.run.clicked.connect(self.accept)
        buttons.rejected.connect(self.reject)
        box = QVBoxLayout(self)
        box.addWidget(heading)
        box.addWidget(self.warning)
        box.addWidget(self.view, 1)
        terms = "Everything else opens either way. Your answer is kept for this exact text."
        if lane.path:
            file = shortened(revealed(lane.path), 200)
            terms += f" If you run it, changes of {file} run too, while the lane follows that file."
        box.addWidget(remark(terms))
        box.addWidget(buttons)
        self.warning.setVisible(bool(doubts))
        self.decline.setFocus()
        QWidget.setTabOrder(self.decline, self.view)  # so that typing on does not reach Run
        resize_within_screen(self, QSize(840, 600).boundedTo(parent.size() - QSize(30, 30)))

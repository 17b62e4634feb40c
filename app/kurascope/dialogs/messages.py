"""Message boxes and file dialogs."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from kuracore.errors import InputError, collected_notices
from kurascope.panel_words import in_panel_words

Answer = QMessageBox.StandardButton


def message(
    parent: QWidget,
    title: str,
    text: str,
    answers: Answer = Answer.Ok,
    default: Answer = Answer.NoButton,
) -> int:
    box = QMessageBox(QMessageBox.Icon.Warning, title, text, answers, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(default)
    answer = box.exec()
    box.deleteLater()
    return answer


def agrees(parent: QWidget, question: str) -> bool:
    return message(parent, "Kurascope", question, Answer.Yes | Answer.No) == Answer.Yes


@contextmanager
def reporting(
    parent: QWidget, title: str, tell: Callable[[list[str]], None] | None = None
) -> Iterator[None]:
    """Show a refusal, or the notices, of what is done in the block. `tell` takes the notices."""
    try:
        with collected_notices() as notices:
            yield
    except InputError as error:
        # A fault inside a file is mended in that file, so its message keeps the file's keys.
        is_of_file = bool(error.where) and in_panel_words(f"{error.where}:") == f"{error.where}:"
        message(parent, title, str(error) if is_of_file else in_panel_words(str(error)))
    else:
        if tell:
            tell(notices)
        elif notices:
            message(parent, "Kurascope", "\n".join(notices))


def ask_to_open(parent: QWidget, title: str, filters: str, folder: Path) -> Path | None:
    dialog = QFileDialog(parent, title, str(folder), filters)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    return _chosen(dialog)


def ask_to_save(
    parent: QWidget, title: str, kinds: Mapping[str, str], proposal: Path
) -> Path | None:
    """Ask for a file to write, offering `kinds`: the name of each format, by its suffix.

    A name that is typed with none of these suffixes gets that of the chosen format.
    """
    suffixes = {f"{name} (*{suffix})": suffix[1:] for suffix, name in kinds.items()}
    dialog = QFileDialog(parent, title, str(proposal.parent), ";;".join(suffixes))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(next(iter(suffixes.values())))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(suffixes[chosen]))
    dialog.selectFile(proposal.name)
    path = _chosen(dialog)
    if path is None or path.suffix.lower() in kinds:
        return path
    # "k=0.5" is a name, not a format.
    path = path.with_name(f"{path.name}.{dialog.defaultSuffix()}")
    return path if not path.exists() or agrees(parent, f"Replace {path.name}?") else None


def _chosen(dialog: QFileDialog) -> Path | None:
    path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    return path

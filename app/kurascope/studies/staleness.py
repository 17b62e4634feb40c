"""The one way in which a study says that its result is not of the present experiment."""

from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer

from kuracore.experiment.schema import Experiment
from kurascope.controls.labels import warning
from kurascope.document import Document

_MOST_NAMED = 3
_RENEWAL_MILLISECONDS = 700


class StaleNotice(QObject):
    """It keeps the experiment that a study's result came from, and compares it at every edit.

    The study puts `strip` above its result. Exports ask for `text`.
    """

    def __init__(
        self,
        document: Document,
        name: str,
        differences: Callable[[Experiment], list[str]],
        parent: QObject,
        *,
        renews: bool = False,
    ) -> None:
        """`differences` lists what has changed since an experiment, of all that the study uses.

        A study that `renews` its result by itself gets a moment for that before the strip shows.
        """
        super().__init__(parent)
        self.origin: Experiment | None = None
        self.text = ""  # empty while the result is up to date
        self.strip = warning()
        self.strip.setObjectName(f"stale {name}")
        self.strip.hide()
        self._name, self._differences, self._renews = name, differences, renews
        self._due = QTimer(self, singleShot=True, interval=_RENEWAL_MILLISECONDS)
        self._due.timeout.connect(self.show_now)
        document.changed.connect(self._compare)

    def set_origin(self, experiment: Experiment | None) -> None:
        """None while the study has no result."""
        self.origin = experiment
        self._due.stop()
        self._compare()

    def show_now(self) -> None:
        self.strip.setText(self.text)
        self.strip.setVisible(bool(self.text))

    def _compare(self) -> None:
        found = self._differences(self.origin) if self.origin else []
        named = "; ".join(found[:_MOST_NAMED])
        if len(found) > _MOST_NAMED:
            named += f"; and {len(found) - _MOST_NAMED} more"
        self.text = f"This {self._name} is out of date. Changed since: {named}." if found else ""
        self.strip.setToolTip("\n".join(found))
        if not (self._renews and found and self.strip.isHidden()):
            self.show_now()
        elif not self._due.isActive():
            self._due.start()

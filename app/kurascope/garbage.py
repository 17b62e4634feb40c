"""Collecting garbage on the window's thread only.

Python collects on whichever thread happens to allocate. If that is the worker, it can destroy a
discarded plot item there, which Qt does not survive.
"""

import gc
from typing import ClassVar

from PySide6.QtCore import QObject, QTimer

_INTERVAL = 500  # milliseconds
_YOUNG_COLLECTIONS_BETWEEN_FULL = 120


class GarbageCollector(QTimer):
    _in_charge: ClassVar[set[int]] = set()  # the ids of one for each open window

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent, interval=_INTERVAL)
        self.timeout.connect(self._collect)

    def take_over(self) -> None:
        gc.disable()
        gc.freeze()  # what start-up made is here to stay, and need not be searched again
        self._in_charge.add(id(self))
        self.start()

    def hand_back(self) -> None:
        self.stop()
        self._in_charge.discard(id(self))
        if not self._in_charge:
            gc.unfreeze()
            gc.enable()

    def _collect(self) -> None:
        gc.collect(2 if gc.get_count()[2] >= _YOUNG_COLLECTIONS_BETWEEN_FULL else 1)

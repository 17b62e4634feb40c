"""Finished runs, one line each as they arrive, so that a killed sweep need not redo them."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from kuracore.errors import notify
from kuracore.model.planes import MAX_DIMENSION
from kuracore.studies.sweeps.averages import Average, Averages
from kuracore.studies.sweeps.plan import Plan

_FIRST_THREE = ("mean_p", "std_p", "turning_rate")
_COMPONENTS = {f"p{c + 1}" for c in range(MAX_DIMENSION)}


def encode(run: int, averages: Averages) -> str:
    """Write a run as a line. Saved sweeps hold these lines, so their order is part of a format."""
    return json.dumps([run, [[_as_list(each) for each in lanes] for lanes in averages]])


def _as_list(average: Average) -> list[object]:
    """List an average in six entries, as format 1 does, and any other values in a seventh."""
    others = dict(average.values)
    first = [others.pop(name, math.nan) for name in _FIRST_THREE]
    p = [others.pop(name) for name in average.values if name in _COMPONENTS]
    row = [*first, average.settled, p, average.fault]
    return [*row, others] if others else row


def _from_list(row: list[Any]) -> Average:
    mean, std, rate, settled, p, fault, *rest = row
    values = dict(zip(_FIRST_THREE, (mean, std, rate), strict=True))
    values |= {f"p{c}": value for c, value in enumerate(p, 1)} | dict(*rest)
    numbers = {} if fault else {str(name): float(value) for name, value in values.items()}
    return Average(numbers, bool(settled), str(fault))


def decode(line: str, plan: Plan) -> tuple[int, Averages]:
    """Read a run's line. Raises ValueError or TypeError unless it is whole and fits the plan."""
    run, points = json.loads(line)
    averages = [[_from_list(row) for row in lanes] for lanes in points]
    shape = [len(plan.experiment.integrator)] * len(plan.points(run))
    if run not in range(len(plan)) or [len(lanes) for lanes in averages] != shape:
        raise ValueError("it belongs to another sweep")
    return int(run), averages


def _lines(runs: Mapping[int, Averages]) -> list[str]:
    """Write the runs as lines, but none whose fault may be the machine's: those are tried again."""
    return [
        encode(run, averages)
        for run, averages in runs.items()
        if all(each.would_recur for lanes in averages for each in lanes)
    ]


class Journal:
    """A sweep's finished runs on disk, named by its fingerprint so that no other reads them.

    Runs that cannot be written go into the folder `spare`, or else wait for the next attempt.
    """

    def __init__(self, stem: Path, plan: Plan, spare: Path | None = None) -> None:
        self.path, self._plan = stem.with_name(f"{stem.name}.{plan.fingerprint()}.partial"), plan
        self._spare = spare / self.path.name if spare else None
        self._paths = [self.path, self._spare] if self._spare else [self.path]
        self.finished: dict[int, Averages] = {}  # all that was read or added, written or not
        self._unwritten: list[str] = []
        self._warned = False

    def read(self) -> dict[int, Averages]:
        runs = {}
        for path in self._paths:
            with suppress(OSError):
                for line in path.read_text(encoding="utf-8", errors="replace").splitlines():
                    with suppress(ValueError, TypeError):  # a kill may have cut a line short
                        run, runs[run] = decode(line, self._plan)
        self.finished |= runs
        return runs

    def add(self, runs: Mapping[int, Averages]) -> None:
        """Record results. A failure never ends the sweep, which may still find room at its end."""
        self.finished |= runs
        self._unwritten += _lines(runs)
        if self._unwritten and (error := self._write()) and not self._warned:
            self._warned = True
            text = (
                f"{self.path} cannot be written: {error.strerror}. "
                "The sweep goes on, but would lose its latest runs if it were stopped."
            )
            notify(text)

    def secure(self) -> bool:
        """Write the finished runs that the files lack, and say whether they now hold them all."""
        known = self.read()
        self._unwritten = _lines({n: run for n, run in self.finished.items() if n not in known})
        return not self._unwritten or self._write() is None

    def _write(self) -> OSError | None:
        try:
            self._append_to(self.path)
        except OSError as error:
            if self._spare:
                with suppress(OSError):
                    self._spare.parent.mkdir(parents=True, exist_ok=True)
                    self._append_to(self._spare)
            if self._unwritten:
                return error
        return None

    def _append_to(self, path: Path) -> None:
        with path.open("a", encoding="utf-8") as file:
            file.write("\n" + "\n".join(self._unwritten))
        self._unwritten = []  # after a failure all are written again, and a line may stand twice

    def remove(self) -> None:
        for path in self._paths:
            with suppress(OSError):
                path.unlink()

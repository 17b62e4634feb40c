"""Finished runs, one line each as they arrive, so that a killed sweep need not redo them."""

import json
from contextlib import suppress
from pathlib import Path

from kuracore.errors import InputError
from kuracore.sweeps.measuring import Average, Averages
from kuracore.sweeps.plan import Plan


def encode(run: int, averages: Averages) -> str:
    """Saved sweeps hold these lines too, so their order of values is part of that format."""
    rows = [
        [(a.mean_p, a.std_p, a.turning_rate, a.settled, a.p, a.fault) for a in lanes]
        for lanes in averages
    ]
    return json.dumps([run, rows])


def decode(line: str, plan: Plan) -> tuple[int, Averages]:
    """Raises ValueError or TypeError unless the line is whole and fits the plan."""
    run, points = json.loads(line)
    averages = [
        [
            Average(
                float(mean),
                float(std),
                float(rate),
                bool(settled),
                tuple(map(float, p)),
                str(fault),
            )
            for mean, std, rate, settled, p, fault in lanes
        ]
        for lanes in points
    ]
    shape = [len(plan.experiment.integrator)] * len(plan.points(run))
    if run not in range(len(plan)) or [len(lanes) for lanes in averages] != shape:
        raise ValueError("it belongs to another sweep")
    return int(run), averages


class Journal:
    """Its name holds the plan's fingerprint, so another sweep never reads or replaces it."""

    def __init__(self, stem: Path, plan: Plan) -> None:
        self.path, self._plan = stem.with_name(f"{stem.name}.{plan.fingerprint()}.partial"), plan

    def read(self) -> dict[int, Averages]:
        runs = {}
        for line in (
            self.path.read_text(errors="replace").splitlines() if self.path.exists() else []
        ):
            with suppress(ValueError, TypeError):  # a kill may have cut a line short
                run, runs[run] = decode(line, self._plan)
        return runs

    def add(self, run: int, averages: Averages) -> None:
        try:
            with self.path.open("a") as file:
                file.write("\n" + encode(run, averages))
        except OSError as error:
            raise InputError(str(self.path), f"cannot be written: {error.strerror}") from None

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)

"""Which steps a lane with a fixed step takes, as `integrators/step_size_control.py` decides it."""

from dataclasses import dataclass

from kuracore.integrators.control_layout import SLACK
from kuracore.user_code.step_messages import PlannedStep


@dataclass(slots=True)
class StepPosition:
    """Where a lane's own state is."""

    time: float
    step: float
    grid: int = 0  # how many whole steps lie at or before `time`

    def is_at(self, target: float) -> bool:
        return target - self.time <= SLACK * target

    def move_on(self) -> None:
        self.grid += 1
        self.time = self.grid * self.step

    def plan(self, targets: list[float], most_steps: int, force_end: float) -> list[PlannedStep]:
        """The next steps, of which none goes beyond `force_end`. It is not at the first target."""
        at, steps = StepPosition(self.time, self.step, self.grid), list[PlannedStep]()
        for target in targets:
            while not at.is_at(target):
                end = (at.grid + 1) * at.step
                if len(steps) == most_steps or min(end, target) > force_end * (1 + SLACK):
                    return steps
                if end > target + SLACK * target:
                    steps.append(PlannedStep(at.time, target - at.time, own=False))
                    break
                # After a change between two steps, a short step leads back to the grid.
                on_grid = at.time == at.grid * at.step
                steps.append(PlannedStep(at.time, at.step if on_grid else end - at.time, own=True))
                at.move_on()
            steps[-1].samples += 1
        return steps

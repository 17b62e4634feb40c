"""The check of another program's trajectory. Its tab is text; a figure of it has the error."""

from kuracore.experiment.schema import Experiment
from kuracore.plots.order.diagnostics import Diagnostics


class TrajectoryCheck(Diagnostics):
    label = "Check"

    def obstacle(self, experiment: Experiment) -> str:
        if experiment.trajectory_lane is not None:
            return ""
        return (
            "There is nothing to check. Drop your own program's output on the window, or choose "
            "File → Check a Trajectory."
        )

    def tab_obstacle(self, experiment: Experiment) -> str:
        return self.obstacle(experiment)

    def panels(self) -> dict[str, str]:
        """Return none, since it borrows a panel of the errors."""
        return {}

    def shown_panels(self, experiment: Experiment) -> list[str]:
        trajectory = experiment.trajectory
        return ["error-p" if trajectory and trajectory.sigma is None else "error-largest"]

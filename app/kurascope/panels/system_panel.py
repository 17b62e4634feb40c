"""The size of the system, the length of the run, and its name."""

import math
import secrets

from kuracore.experiment.resolution import automatic_interval
from kuracore.experiment.schema import Experiment
from kurascope.controls.choices import SwitchField
from kurascope.controls.form import Form
from kurascope.controls.numbers import NumberField
from kurascope.controls.widgets import button
from kurascope.panels.panel import Panel

_USUAL_DURATION = 50.0


class SystemPanel(Panel):
    title = "System"
    meaning = "How many oscillators there are, in how many dimensions, and for how long they run."
    sections = ("system", "run", "title", "note", "time_unit")

    def summary(self, shown: Experiment) -> str:
        return f"D = {shown.system.dimension}, N = {shown.system.oscillators:,}"

    def shape(self, shown: Experiment) -> bool:
        return shown.system.start_seed is None

    def build(self, form: Form, shown: Experiment) -> None:
        form.add("system.dimension")
        form.add("system.oscillators")
        seed = form.add("system.seed")
        dice = button("New seed", "Draw another start and other frequencies.")
        self.workspace.theme.show_icon(dice, "dice-5-outline")
        dice.clicked.connect(lambda: seed.edited.emit(self._new_seed()))
        seed.box.addWidget(dice)
        if shown.system.start_seed is not None:
            form.add("system.start_seed", NumberField(whole=True, blank="the same"))
        form.add("run.duration", NumberField(blank="no end", empty=math.inf))
        form.bind(
            "no end",
            SwitchField("No end"),
            "Duration",
            "Run until paused. When memory runs short, the oldest samples are dropped.",
            read=lambda shown: shown.run.duration == math.inf,
            write=lambda endless: {"run.duration": math.inf if endless else self._round_end()},
        )
        self.add_automatic(form, "run.sample_every", automatic_interval)
        form.add("time_unit")
        form.add("title")
        form.add("note")

    def _new_seed(self) -> int:
        return (self.document.shown.system.seed + 1 + secrets.randbelow(9999)) % 10000

    def _round_end(self) -> float:
        """Return a round duration beyond the last sample, so that nothing recorded is lost."""
        frame = self.workspace.player.frame
        reached = frame.history.t[-1] if frame else 0
        return float(_USUAL_DURATION * (reached // _USUAL_DURATION + 1))

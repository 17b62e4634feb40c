"""The delay of the coupling: one for all, one for each pair of groups, or one for each link."""

from typing import Any

import numpy as np

from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import with_delay
from kuracore.model.delay import DISTANCE, Delay, has_distances, link_lengths
from kuracore.model.values import Table
from kuracore.notation import short, two_digits
from kurascope.controls.choices import ChoiceField
from kurascope.controls.form import Form
from kurascope.controls.grid import NumberGrid
from kurascope.controls.labels import remark
from kurascope.dialogs.importing.dialog import import_file
from kurascope.panels.panel import OptionalPanel
from kurascope.panels.small_plot import SmallHistogram

_FORMS = {
    "one": "One for all",
    "groups": "By pair of groups",
    "lengths": "From a table of lengths",
    DISTANCE: "From the nodes' distances",
}
_ABOUT_THE_PAST = (
    "The past can decide the outcome, so try both. "
    "Only the coupling K is delayed, and no other term."
)
_BARS = 30


def _form_of(delay: Delay | None) -> str:
    if delay is None or isinstance(delay.tau, float):
        return "one"
    return (
        "groups" if delay.tau is not None else DISTANCE if delay.lengths == DISTANCE else "lengths"
    )


class DelayPanel(OptionalPanel):
    title, offered_as = "Delay", "A delay"
    sections = ("delay", "network", "groups", "system")

    def is_used(self, shown: Experiment) -> bool:
        return shown.delay is not None

    def add(self) -> None:
        if not self.is_used(self.document.shown):
            self._replace(Delay(tau=0), "Add a delay")
        self.heading.setChecked(True)

    def _replace(self, delay: Delay | None, label: str) -> None:
        self.document.push(with_delay(self.document.experiment, delay), label)

    def summary(self, shown: Experiment) -> str:
        if not (delay := shown.delay):
            return ""
        if isinstance(delay.tau, float):
            return f"τ = {short(delay.tau)}"
        return f"up to {two_digits(delay.longest(shown.population))}"

    def shape(self, shown: Experiment) -> Any:
        possible = shown.delay and (shown.groups is None, has_distances(shown.population))
        return _form_of(shown.delay), possible

    def build(self, form: Form, shown: Experiment) -> None:
        self._plot: SmallHistogram | None = None
        if not (delay := shown.delay):
            return
        menu, kind = ChoiceField(_FORMS), _form_of(delay)
        tip = "How the delays differ between the links."
        form.bind("delay form", menu, "Delays", tip, lambda now: _form_of(now.delay), self._choose)
        if shown.groups is None:
            menu.grey_out("groups", "needs groups")
        if not has_distances(shown.population):
            menu.grey_out(DISTANCE, "needs positions")
        if kind == "groups":
            form.add("delay.tau", NumberGrid(heat=True), wide=True)
            form.add_widget(remark("The row's group feels the column's after this time."))
        else:
            form.add("delay.speed" if delay.speed else "delay.tau")
        form.add("delay.past")
        if delay.speed:
            self._plot = SmallHistogram("delay histogram", 110)
            form.add_widget(self._plot, tip="How many links have each delay.")
        form.add_widget(remark(_ABOUT_THE_PAST))
        _, remove = self.add_buttons(
            form,
            ("Lengths…", "Read them from a table or a network's file.", self._load),
            (
                "Remove",
                "Take the delay out, from the start.",
                lambda: self._replace(None, "Remove the delay"),
            ),
        )
        remove.setObjectName("remove delay")

    def show_extras(self, shown: Experiment) -> None:
        if self._plot and (delay := shown.delay) and delay.speed:
            counts, edges = np.histogram(link_lengths(shown.population, delay) / delay.speed, _BARS)
            self._plot.show_labels(self.workspace.theme.colours, "delay", "links")
            self._plot.show_counts(counts, edges, self.palette().highlight())

    def _load(self) -> None:
        import_file(self.document, self, "lengths")

    def _choose(self, kind: str) -> dict[str, Any]:
        """Go over to another form, with the same longest delay."""
        shown = self.document.shown
        if not (delay := shown.delay) or kind == _form_of(delay):
            return {}
        if kind == "lengths":
            self._load()
            return {}
        population = shown.population
        tau: Any = float(f"{delay.longest(population):.3g}")
        if kind == "groups" and (groups := population.partition):
            tau = Table(np.full((len(groups.names),) * 2, tau))
        new = Delay(tau=tau, past=delay.past)
        if kind == DISTANCE:
            new = Delay(lengths=DISTANCE, speed=1, past=delay.past)
            new = new.replace(speed=float(f"{new.longest(population) / tau:.3g}") if tau else 1)
        self._replace(new, "Change the delay")
        return {}

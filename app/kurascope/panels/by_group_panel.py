"""What the panels of K, the frequencies and the start share: each group may have its own."""

from typing import Any

from kuracore.experiment.paths import value_at
from kuracore.experiment.schema import Experiment
from kuracore.model.networks.by_group import WHOLE_KINDS
from kurascope.controls.choices import ChoiceField
from kurascope.controls.form import Form
from kurascope.controls.group_list import group_title
from kurascope.panels.panel import KindPanel


class ByGroupPanel(KindPanel):
    """A panel whose section may have a part for each group. It then edits the chosen group's."""

    _group = 0

    def group(self, shown: Experiment) -> int | None:
        """Return the group being edited, counted from 0, or None if the section has no parts."""
        section = self.section(shown)
        return min(self._group, len(section.parts) - 1) if section.kind == "groups" else None

    def path(self, shown: Experiment) -> str:
        """Return the path of the section or part that the form edits."""
        name, group = self.sections[0], self.group(shown)
        return name if group is None else f"{name}.parts.{group + 1}"

    def obstacles(self, shown: Experiment) -> dict[str, str]:
        return {} if shown.groups else {"groups": "needs groups"}

    def shape(self, shown: Experiment) -> Any:
        path = self.path(shown)
        part = path, value_at(shown, path).kind
        return super().shape(shown), self.obstacles(shown), part, self._group_titles(shown)

    def _group_titles(self, shown: Experiment) -> dict[int, str]:
        if self.group(shown) is None or (groups := shown.population.partition) is None:
            return {}
        return {n: group_title(groups, n) for n in range(len(groups.names))}

    def add_part_menus(self, form: Form, shown: Experiment) -> None:
        if (group := self.group(shown)) is None:
            return
        menu = ChoiceField(self._group_titles(shown))
        menu.setObjectName(f"{self.sections[0]} group")
        menu.show_value(group)
        menu.edited.connect(self._choose_group)
        form.add_widget(menu, "Group", "The group that the rows below are for.")
        kinds = self.section(shown).kinds
        parts = {key: kind for key, kind in kinds.items() if key not in WHOLE_KINDS}
        self.add_kind_menu(form, self.path(shown), f"Its {self.kind_label.lower()}", parts)

    def _choose_group(self, group: int) -> None:
        self._group = group
        self.refresh()

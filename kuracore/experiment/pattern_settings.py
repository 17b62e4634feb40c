"""How the tab Patterns and its panels show the nodes. Nothing here changes a number of the run."""

from typing import Annotated, Self

from kuracore.model.section import Section, described
from kuracore.model.values import Axis, NotNegative, choose, each, one_of

PATTERN_PLOTS = {
    "space-time": "Space-time",
    "groups": "Groups",
    "local-order": "Local order",
    "local-profile": "Local profile",
    "frequencies": "Mean frequencies",
    "coherence": "Coherence",
}
SORTINGS = {
    "auto": "Automatic",
    "index": "Index",
    "group": "Group",
    "degree": "Degree",
    "frequency": "Frequency",
}
PATTERN_COLOURS = {
    "state": "Phase or direction",
    "relative": "Relative to p",
    "component": "Component",
    "local-order": "Local order",
}


class PatternSettings(Section):
    plots: Annotated[tuple[str, ...], each(lambda name: choose(name, PATTERN_PLOTS))] = described(
        "Plots", "What the tab Patterns shows.", ("space-time",)
    )
    sort: Annotated[str, one_of(SORTINGS)] = described(
        "Sort by",
        "The order of the nodes. Automatic is by group if there are groups, by index on another "
        "network, and by natural frequency all to all.",
        "auto",
        choices=SORTINGS,
    )
    colour: Annotated[str, one_of(PATTERN_COLOURS)] = described(
        "Colour",
        "What the colour of the space-time plot stands for. Relative to p, nodes that are locked "
        "to the mean field keep their colour.",
        "state",
        choices=PATTERN_COLOURS,
    )
    component: Axis = described("Component", "The component of σ that gives the colour.", 1)
    group_component: Axis | None = described(
        "Of each group", "|p| of each group, or one of its components.", None
    )
    average_from: NotNegative | None = described(
        "Average from t",
        "Mean frequencies and coherence are averaged from this time, or from the last change if "
        "that is later, to the end. If empty, over the second half of the time since that change.",
        None,
    )

    @property
    def omitted(self) -> bool:
        return all(value == type(self).model_fields[name].default for name, value in self)

    def for_dimension(self, D: int) -> Self:
        of_groups = self.group_component and min(self.group_component, D)
        return self.replace(component=min(self.component, D), group_component=of_groups)

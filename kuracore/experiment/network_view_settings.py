"""How the picture of the network is shown: the section `view.network`."""

from typing import Annotated

from kuracore.model.section import Section, described
from kuracore.model.values import Switch, one_of

SHOWN = {"spheres": "Spheres", "network": "Network", "both": "Both"}
NODE_COLOURS = {"state": "State", "order": "Local order", "error": "Error"}
LAYOUTS = {"auto": "Automatic", "circle": "Circle", "force": "Force layout"}


class NetworkViewSettings(Section):
    """All to all, there is no such picture, and these keys do nothing."""

    show: Annotated[str, one_of(SHOWN)] = described(
        "Show", "What stands above the plots: spheres, network or both.", "both", choices=SHOWN
    )
    colour: Annotated[str, one_of(NODE_COLOURS)] = described(
        "Colour by",
        "A node's state σᵢ, its local order |Σⱼ Aᵢⱼ σⱼ| / Σⱼ|Aᵢⱼ|, or its distance from the "
        "reference.",
        "state",
        choices=NODE_COLOURS,
    )
    layout: Annotated[str, one_of(LAYOUTS)] = described(
        "Layout", "Where the nodes are drawn.", "auto", choices=LAYOUTS
    )
    links: Switch = described("Links", "Draw the links between the nodes.", True)

    @property
    def omitted(self) -> bool:
        return all(value == type(self).model_fields[key].default for key, value in self)

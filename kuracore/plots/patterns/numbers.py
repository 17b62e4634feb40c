"""The numbers behind the panels of Patterns, as arrays with named axes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.model.motion import length
from kuracore.model.networks.kinds import AllToAll
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.patterns.patterns import averaged_order
from kuracore.plots.patterns.space_time import SpaceTime, local_profile, node_order
from kuracore.studies.patterns.plotted_nodes import NodeOrder, group_names

# By name: the axes of an array, and the array. Nodes are in the order in which they are drawn.
Numbers = dict[str, tuple[tuple[str, ...], NDArray[Any]]]


def _of_nodes(order: NodeOrder, planar: bool) -> Numbers:
    columns: dict[str, Any] = {"node": order.nodes + 1}
    if order.names:
        columns["node_name"] = order.names
    if order.groups is not None:
        columns["group"] = np.array(order.group_names)[order.groups]
    columns |= {"degree": order.degrees, "omega" if planar else "abs_omega": order.frequencies}
    return {name: (("node",), np.asarray(values)) for name, values in columns.items()}


def _space_time(data: FigureData, options: DrawingOptions) -> Numbers:
    plot, settings = SpaceTime(data, options), data.experiment.view.patterns
    planar, axes = data.experiment.system.dimension == 2, ("lane", "t", "node")
    values = np.array([plot.values(lane) for lane in options.styles])
    numbers: Numbers = {"t": (("t",), plot.t), **_of_nodes(plot.order, planar)}
    if values.ndim > len(axes):
        return numbers | {f"sigma{c + 1}": (axes, values[..., c]) for c in range(3)}
    name = {
        "state": "theta",
        "relative": "theta_from_p" if planar else "alignment",
        "component": f"sigma{settings.component}",
        "local-order": "local_order",
    }[settings.colour]
    return numbers | {name: (axes, values)}


def _against_time(panel: str, data: FigureData, options: DrawingOptions) -> Numbers:
    history = data.frame.measured["p_groups" if panel == "groups" else "local_order"]
    within = options.samples(history)
    values = history.values[within].swapaxes(0, 1)[list(options.styles)]
    numbers: Numbers = {"t": (("t",), history.t[within])}
    if panel != "groups":
        return numbers | {"local_order": (("lane", "t"), values)}
    axes = ("lane", "t", "group")
    numbers["group"] = ("group",), np.array(group_names(data.experiment))
    numbers |= {f"p{c + 1}": (axes, values[..., c]) for c in range(values.shape[-1])}
    return numbers | {"abs_p": (axes, length(values))}


def _averaged(panel: str, data: FigureData, lanes: list[int]) -> Numbers:
    averages, order = data.results["patterns"], averaged_order(data)
    assert averages
    numbers: Numbers = {
        name: ((), np.array(time))
        for name, time in zip(("t_from", "t_to"), averages.span, strict=True)
    }
    if panel == "frequencies":
        assert averages.frequencies is not None
        values = averages.frequencies[lanes][:, order.rows]
        return numbers | _of_nodes(order, True) | {"mean_frequency": (("lane", "node"), values)}
    numbers |= {axis: ((axis,), order.nodes + 1) for axis in "ij"}
    values = averages.matrices(panel)[np.ix_(np.array(lanes), order.rows, order.rows)]
    numbers[panel.replace("-", "_")] = ("lane", "i", "j"), values
    if (measured := averages.experiment.measured) and measured.against == panel:
        numbers["fit"] = ("lane",), averages.fit()[lanes]
    if not isinstance(averages.experiment.network, AllToAll):
        numbers["A"] = ("i", "j"), averages.weights[np.ix_(order.rows, order.rows)]
    return numbers


def lane_numbers(options: DrawingOptions) -> Numbers:
    """Return the drawn lanes' numbers, counted from 1, and their names."""
    return {
        "lane": (("lane",), np.array(list(options.styles)) + 1),
        "name": (("lane",), np.array([options.names[lane] for lane in options.styles])),
    }


def pattern_numbers(panel: str, data: FigureData, options: DrawingOptions) -> Numbers:
    lanes, numbers = list(options.styles), lane_numbers(options)
    if panel == "space-time":
        return numbers | _space_time(data, options)
    if panel in ("groups", "local-order"):
        return numbers | _against_time(panel, data, options)
    if panel == "local-profile":
        (t, values), order = local_profile(data), node_order(data)
        numbers["t"] = (), np.array(t)
        numbers |= _of_nodes(order, data.experiment.system.dimension == 2)
        return numbers | {"local_order": (("lane", "node"), values[lanes][:, order.rows])}
    return numbers | _averaged(panel, data, lanes)

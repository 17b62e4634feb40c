"""The scene of the network: a picture for each lane, the colour key and the caption."""

import math

import numpy as np

from kuracore.arrays import Floats
from kuracore.drawing.direction_colours import direction_key, phase_key
from kuracore.drawing.link_lines import about_links, link_lines
from kuracore.drawing.network_layout import GRID_EXTENT, NetworkLayout
from kuracore.drawing.node_colouring import NodeColouring, coloured_axes
from kuracore.drawing.scene import TURNING_CAPTIONS, Scene, about_the_reference
from kuracore.drawing.shapes import (
    USUAL_SCALE,
    Bytes,
    Dots,
    Label,
    Lines,
    Picture,
    Pixels,
    Shape,
    circle,
    segments,
)
from kuracore.drawing.sphere_pictures import head_with_lane
from kuracore.drawing.style import Colours, rgba
from kuracore.networks.population import Population
from kuracore.notation import indexed, short
from kuracore.summaries import shortened

_DIAMETERS = 0.02, 0.1  # of the dots, in units of the picture
_MOST_DOTS_IN_A_CIRCLE = 100  # more nodes are a band, with a stripe for each
_BAND = 0.16  # its width
_MOST_GROUP_LABELS, _LONGEST_LABEL = 12, 18


class NetworkScenes:
    """What all frames of one network share. Making it is no work for the window's thread."""

    def __init__(self, population: Population, layout: NetworkLayout) -> None:
        graph = population.graph
        self.layout = layout
        self._names = graph.names if graph else None
        self._groups, self._degrees = population.partition, population.degrees
        self._usual_degree = float(np.median(self._degrees)) or 1.0
        self._lines: dict[Colours, list[Lines]] = {}

    def scene(self, colouring: NodeColouring, colours: Colours) -> Scene:
        experiment = colouring.experiment
        if not colouring.colours:
            return Scene([], "All lanes are hidden. Show one under Integrators.")
        pictures = [self._picture(colouring, lane, colours) for lane in colouring.colours]
        key = None
        if colouring.bar is None:
            names = tuple(indexed("σ", axis - 1) for axis in coloured_axes(experiment))
            flat = experiment.system.dimension == 2
            key = phase_key(colours) if flat else direction_key(names, colours)
        remarks = [remark for remark in self._remarks(colouring) if remark]
        stops = [f"{each.title}: {each.remark}" for each in pictures if each.alarm]
        note = ". ".join([f"t = {colouring.frame.time:.4g}", *remarks, *stops])
        return Scene(pictures, "  ·  ".join(remarks), colouring.bar, key, note)

    def node_at(self, colouring: NodeColouring, point: Floats, reach: float) -> int | None:
        """The drawn node at a point of the picture, counted from 0."""
        nodes = colouring.nodes
        if self.layout.grid:
            shares = (point[::-1] / GRID_EXTENT / [-1, self.layout.aspect] + 1) / 2
            inside = ((shares >= 0) & (shares < 1)).all()
            return int(nodes[tuple((shares * nodes.shape).astype(int))]) if inside else None
        band = self.layout.is_circle and len(nodes) > _MOST_DOTS_IN_A_CIRCLE
        distances = np.linalg.norm(self.layout.points[nodes] - point, axis=1)
        return (
            int(nodes[distances.argmin()])
            if distances.min() <= max(reach, _BAND if band else 0.07)
            else None
        )

    def about(self, node: int, colouring: NodeColouring, lane: int) -> list[str]:
        """Lines of plain text."""
        oscillators = colouring.frame.all_oscillators
        assert oscillators
        lines = [
            f"Node {node + 1:,}" + (f": {shortened(self._names[node])}" if self._names else "")
        ]
        if self.layout.grid:
            row, column = divmod(node, self.layout.grid[1])
            lines.append(f"Row {row + 1:,}, column {column + 1:,}")
        if self._groups:
            lines.append(f"Group {shortened(self._groups.names[self._groups.labels[node]])}")
        omega = oscillators.parameters.omega(np.array([node]))[0]
        lines.append(f"Degree {short(self._degrees[node])}")
        lines.append(
            f"ω = {omega[0]:.4g}" if len(omega) == 1 else f"|ω| = {math.hypot(*omega):.4g}"
        )
        if colouring.bar:
            value = colouring.values[lane].flat[colouring.nodes.ravel().searchsorted(node)]
            lines.append(colouring.bar.name + (f" = {value:.3g}" if value == value else ": none"))
        return lines

    def _picture(self, colouring: NodeColouring, lane: int, colours: Colours) -> Picture:
        view, layout = colouring.experiment.view, self.layout
        picture = Picture(aspect=layout.aspect, to_scale=True)
        if view.network.links:
            if colours not in self._lines:
                self._lines[colours] = link_lines(layout, colours)
            picture.shapes += self._lines[colours]
            picture.backdrop = len(picture.shapes)
        picture.shapes += self._nodes(colouring, colouring.colours[lane], colours)
        if view.follow:
            ring = segments(layout.points[view.follow - 1] + 0.075 * circle(24))
            for colour, width in ((colours.paper, 4), (colours.mark, 2)):
                picture.shapes.append(Lines(ring, np.tile(rgba(colour), (len(ring), 1)), width))
        picture.labels = self._group_labels(colours)
        head_with_lane(picture, colouring.frame, colouring.experiment, lane, colours)
        return picture

    def _nodes(self, colouring: NodeColouring, paints: Bytes, colours: Colours) -> list[Shape]:
        layout, nodes = self.layout, colouring.nodes
        if layout.grid:
            x, y = GRID_EXTENT * layout.aspect, GRID_EXTENT
            if paints[..., 3].all():
                return [Pixels(paints, (-x, x, -y, y))]
            edge = segments(np.array([[-x, -y], [x, -y], [x, y], [-x, y], [-x, -y]]))
            outline = Lines(edge, np.tile(rgba(colours.faint), (4, 1)), 1)
            return [Pixels(paints, (-x, x, -y, y)), outline]
        points, known = layout.points[nodes], paints[:, 3] > 0
        filled = np.where(known[:, None], paints / 255, rgba(colours.faint))
        if layout.is_circle and len(nodes) > _MOST_DOTS_IN_A_CIRCLE and known.all():
            stripes = points[:, None] * [[1.02 - _BAND], [1.02]]
            return [Lines(stripes, filled, max(1.5 * USUAL_SCALE * layout.spacing, 1))]
        sizes = np.clip((self._degrees[nodes] / self._usual_degree) ** 0.25, 0.85, 2.2)
        least = 0.08 if layout.is_circle else _DIAMETERS[0]
        diameters = USUAL_SCALE * np.clip(0.85 * layout.spacing, least, _DIAMETERS[1]) * sizes
        holes = np.tile(rgba(colours.paper), (len(nodes) - known.sum(), 1))
        return [
            Dots(points, filled, diameters),
            Dots(points[~known], holes, 0.65 * diameters[~known]),
        ]

    def _group_labels(self, colours: Colours) -> list[Label]:
        discs, groups = self.layout.discs, self._groups
        if discs is None or groups is None or len(discs) > _MOST_GROUP_LABELS:
            return []
        return [
            Label(
                np.array([x, y + math.copysign(radius + 0.1, y + 1e-9)]),
                shortened(name, _LONGEST_LABEL),
                colours.text,
                backed=True,
                literal=True,
            )
            for (x, y, radius), name in zip(discs, groups.names, strict=True)
        ]

    def _remarks(self, colouring: NodeColouring) -> list[str]:
        experiment, layout = colouring.experiment, self.layout
        view, drawn, count = experiment.view, colouring.nodes.size, len(layout.points)
        remarks = [self._about_colours(colouring)]
        remarks.append(f"{drawn:,} of {count:,} nodes drawn" if drawn < count else "")
        if view.network.links and not layout.grid:
            remarks += about_links(layout.links) if layout.links else ["No links drawn"]
        remarks.append(layout.remark)
        if colouring.bar is None:
            remarks.append(TURNING_CAPTIONS.get(view.turn_with, ""))
        if view.follow:
            name = f": {shortened(self._names[view.follow - 1])}" if self._names else ""
            remarks.append(f"Following node {view.follow:,}{name}")
        return remarks

    def _about_colours(self, colouring: NodeColouring) -> str:
        experiment = colouring.experiment
        quantity = experiment.view.network.colour
        if quantity == "error":
            return about_the_reference(colouring.frame)
        if quantity == "order":
            lone = any(np.isnan(values).any() for values in colouring.values.values())
            return "Hollow nodes have no local order" if lone else ""
        if experiment.system.dimension > 3:
            names = ", ".join(indexed("σ", axis - 1) for axis in coloured_axes(experiment))
            return f"Coloured by {names} alone; grey lies along the other axes"
        return ""

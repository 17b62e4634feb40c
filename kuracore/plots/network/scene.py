"""The scene of the network, with its links and a picture for each lane; and its thumbnail."""

import math

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.networks.population import Population
from kuracore.notation import indexed, short
from kuracore.plots.colours import direction_key, phase_key
from kuracore.plots.network.layout import GRID_EXTENT, NetworkLayout, network_layout
from kuracore.plots.network.links import Links
from kuracore.plots.network.node_colouring import NodeColouring, coloured_axes
from kuracore.plots.shapes import (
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
from kuracore.plots.spheres.pictures import add_lane_heading
from kuracore.plots.spheres.scene import TURNING_CAPTIONS, Scene, about_the_reference
from kuracore.plots.style import GROUP_COLOURS, Colours, rgba
from kuracore.simulation.frame import evenly
from kuracore.summaries import joined_with_and, shortened

_MOST_ARROWS = 150
_WIDTHS = 4  # that are told apart
_BARB = 0.03
_DIAMETERS = 0.02, 0.1  # of the dots, in units of the picture
_MOST_DOTS_IN_A_CIRCLE = 100  # more nodes are a band, with a stripe for each
_BAND = 0.16  # its width
_MOST_GROUP_LABELS, _LONGEST_LABEL = 12, 18
_MOST_DOTS, _MOST_LINES = 1500, 600
_MOST_ALONG_A_SIDE = 16  # of a lattice
_PIXELS_A_UNIT = 60


def link_lines(layout: NetworkLayout, colours: Colours) -> list[Lines]:
    links = layout.links
    if not links or not len(links.weights):
        return []
    of_groups = layout.links_join_groups
    ends = link_ends(layout)
    ink = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() / layout.aspect
    opacity = float(np.clip(2.6 / np.sqrt(ink + 1), 0.06, 0.75))
    paints = np.where(
        links.weights[:, None] < 0,
        rgba(colours.fault, min(1.5 * opacity, 0.9)),
        rgba(colours.faint, opacity),
    )
    strength = abs(links.weights) / abs(links.weights).max()
    classes = np.ceil(strength * _WIDTHS)
    broadest = (1.0 if strength.min() == 1 else 2.0) * (1.3 if of_groups else 0.8)
    pieces = _arrows(ends, 1.7 if of_groups else 1) if _has_arrows(links) else ends[:, None]
    return [
        Lines(
            pieces[classes == n].reshape(-1, 2, 2),
            paints[classes == n].repeat(pieces.shape[1], axis=0),
            broadest * n / _WIDTHS,
        )
        for n in np.unique(classes)
    ]


def link_ends(layout: NetworkLayout) -> Floats:
    """Return the links as (links, 2 ends, 2), from what pulls to what is pulled."""
    if layout.links is None:
        return np.zeros((0, 2, 2))
    pairs = np.column_stack([layout.links.sources, layout.links.targets])
    if layout.links_join_groups and layout.discs is not None:
        return _between_discs(layout.discs[pairs])
    return layout.points[pairs]


def about_links(links: Links) -> list[str]:
    """Return the remarks that explain the drawn links. Some may be empty."""
    drawn = len(links.weights)
    some = f"{'The strongest ' if links.strongest else ''}{drawn:,} of {links.total:,} links drawn"
    direction = "Arrows point at what is pulled" if _has_arrows(links) else "Directions not drawn"
    return [
        some if drawn < links.total else "",
        "Red links are negative" if (links.weights < 0).any() else "",
        direction if links.directed else "",
    ]


def _has_arrows(links: Links) -> bool:
    return links.directed and links.total <= _MOST_ARROWS


def _directions(ends: Floats) -> Floats:
    along = ends[:, 1, :2] - ends[:, 0, :2]
    return np.asarray(along / np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-12))


def _between_discs(discs: Floats) -> Floats:
    """Shorten lines to run from rim to rim of discs (n, 2 ends, 3)."""
    inwards = _directions(discs)[:, None] * [[1], [-1]]
    return np.asarray(discs[..., :2] + inwards * (discs[..., 2:] + 0.04))


def _arrows(ends: Floats, size: float) -> Floats:
    """Return arrows (n, 3 pieces, 2, 2). Each keeps to its right, clear of an opposite one."""
    along = size * _directions(ends)
    right = along[:, ::-1] * [1, -1]
    ends = ends + 0.01 * size * right[:, None]
    tip = 0.3 * ends[:, 0] + 0.7 * ends[:, 1]
    barbs = [np.stack([tip - _BARB * (1.6 * along + s * right), tip], axis=1) for s in (0.7, -0.7)]
    return np.stack([ends, *barbs], axis=1)


class NetworkScenes:
    """Makes the scene of one network for each frame. Build it off the window's thread."""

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
        note = ". ".join([colouring.frame.clock, *remarks, *stops])
        return Scene(pictures, "  ·  ".join(remarks), colouring.bar, key, note)

    def node_at(self, colouring: NodeColouring, point: Floats, reach: float) -> int | None:
        """Return the drawn node at a point of the picture, counted from 0, or None."""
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
        """Describe a node in a few lines of plain text."""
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
        for node in view.followed:
            ring = segments(layout.points[node] + 0.075 * circle(24))
            for colour, width in ((colours.paper, 4), (colours.mark, 2)):
                picture.shapes.append(Lines(ring, np.tile(rgba(colour), (len(ring), 1)), width))
        picture.labels = self._group_labels(colours)
        add_lane_heading(picture, colouring.frame, colouring.experiment, lane, colours)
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
        if len(followed := view.followed) > 1:
            remarks.append(f"Following nodes {joined_with_and(str(n + 1) for n in followed)}")
        elif followed:
            name = f": {shortened(self._names[followed[0]])}" if self._names else ""
            remarks.append(f"Following node {followed[0] + 1:,}{name}")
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


def network_thumbnail(population: Population, colours: Colours) -> Picture:
    """Draw the network for some 120 pixels, in a colour for each group.

    Call it off the window's thread, since a force layout may take seconds.
    """
    layout, groups = network_layout(population), population.partition
    nodes, ends, spacing = evenly(len(layout.points), _MOST_DOTS), link_ends(layout), layout.spacing
    if layout.grid:
        rows, columns = (evenly(count, _MOST_ALONG_A_SIDE) for count in layout.grid)
        mesh = rows[:, None] * layout.grid[1] + columns
        across = np.concatenate([mesh[:, [0, -1]], mesh[[0, -1]].T])
        nodes, ends, spacing = mesh.ravel(), layout.points[across], 1 / max(mesh.shape)
    palette = np.array(
        [rgba(colour) for colour in (GROUP_COLOURS if groups else [colours.neutral])]
    )
    paints = palette[(groups.labels[nodes] if groups else 0 * nodes) % len(palette)]
    diameter = np.clip(0.8 * spacing * _PIXELS_A_UNIT, 2, 7)
    ends = ends[evenly(len(ends), _MOST_LINES)]
    faint = rgba(colours.faint, float(np.clip(5 / np.sqrt(len(ends) + 1), 0.15, 0.7)))
    lines = Lines(ends, np.tile(faint, (len(ends), 1)), 0.8)
    dots = Dots(layout.points[nodes], paints, np.full(len(nodes), diameter))
    return Picture([lines, dots], aspect=layout.aspect)

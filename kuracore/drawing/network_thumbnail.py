"""A small picture of the bare network."""

import numpy as np

from kuracore.drawing.link_lines import link_ends
from kuracore.drawing.network_layout import network_layout
from kuracore.drawing.shapes import Dots, Lines, Picture
from kuracore.drawing.style import GROUP_COLOURS, Colours, rgba
from kuracore.networks.population import Population
from kuracore.simulation.frame import evenly

_MOST_DOTS, _MOST_LINES = 1500, 600
_MOST_ALONG_A_SIDE = 16  # of a lattice
_PIXELS_A_UNIT = 60


def network_thumbnail(population: Population, colours: Colours) -> Picture:
    """Dots and lines for some 120 pixels, in a colour for each group. Call it off the window's
    thread, since a force layout may take seconds."""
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

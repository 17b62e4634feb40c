"""A network's links as lines: stronger ones are broader, and negative ones red."""

import numpy as np

from kuracore.arrays import Floats
from kuracore.drawing.network_layout import NetworkLayout
from kuracore.drawing.network_links import Links
from kuracore.drawing.shapes import Lines
from kuracore.drawing.style import Colours, rgba

_MOST_ARROWS = 150
_WIDTHS = 4  # that are told apart
_BARB = 0.03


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
    """(links, 2 ends, 2), from what pulls to what is pulled."""
    if layout.links is None:
        return np.zeros((0, 2, 2))
    pairs = np.column_stack([layout.links.sources, layout.links.targets])
    if layout.links_join_groups and layout.discs is not None:
        return _between_discs(layout.discs[pairs])
    return layout.points[pairs]


def about_links(links: Links) -> list[str]:
    """What a reader has to know of those that are drawn."""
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
    """From rim to rim of discs (n, 2 ends, 3)."""
    inwards = _directions(discs)[:, None] * [[1], [-1]]
    return np.asarray(discs[..., :2] + inwards * (discs[..., 2:] + 0.04))


def _arrows(ends: Floats, size: float) -> Floats:
    """(n, 3 pieces, 2, 2). Each keeps to its right, so that two opposite ones are both seen."""
    along = size * _directions(ends)
    right = along[:, ::-1] * [1, -1]
    ends = ends + 0.01 * size * right[:, None]
    tip = 0.3 * ends[:, 0] + 0.7 * ends[:, 1]
    barbs = [np.stack([tip - _BARB * (1.6 * along + s * right), tip], axis=1) for s in (0.7, -0.7)]
    return np.stack([ends, *barbs], axis=1)

"""Putting a user's limits, labels and scales on axes that have been drawn."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cbook import is_math_text
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.notation import short, two_digits
from kuracore.plots.charts import Chart, Heat, heat_ticks, is_geometric, is_sorted, position_of
from kuracore.plots.figures.arrangement import TITLE_PAD
from kuracore.plots.figures.lettering import literal, round_ticks
from kuracore.plots.figures.panel_axes import Ends, PanelAxes, check_positive
from kuracore.plots.order.portrait import Portrait
from kuracore.plots.view import Description

_MARGIN = 0.05  # of a range that is fitted to the data


def apply_choices(
    choices: PanelAxes, drawn: list[tuple[Axes, Description]], *, checked: bool = True
) -> None:
    """Apply the choices to all charts of a panel. Raises InputError, naming the choice.

    The later frames of a film are not `checked`, since their values may leave the range for a time.
    """
    framed = [(axes, description) for axes, description in drawn if axes.axison]
    given = {name: value for name, value in choices.given().items() if name[0] in "xy"}
    if given and not framed:
        raise InputError(next(iter(given)), "this panel is a picture, which has no axes to set")
    for n in (0, 1):
        _apply_to_axis(given, framed, n, checked=checked)
        for axes, _ in framed:
            label_short_log_axis(_axis(axes, n))


def put_title(words: str, charts: list[Axes]) -> None:
    """Give a panel its title. Where it has several charts, theirs stay below it."""
    text, words = charts[0].title, _label("title", words).strip()
    own = text.get_text() if len(charts) > 1 else ""
    if not (own and "".join(own.split()).startswith("".join(words.split()))):  # as in a film
        below = own.replace("$", r"\$")
        charts[0].set_title(
            "\n".join(filter(None, [words, below])), size="medium", pad=TITLE_PAD, parse_math=True
        )


def with_chosen_colours(
    choices: PanelAxes, descriptions: Sequence[Description], *, checked: bool = True
) -> list[Description]:
    """Give a panel's images one scale of colours as chosen. Raises InputError if `checked`."""
    found = list(descriptions)
    if not (choices.clim or choices.cscale):
        return found
    images = {
        n: (each, each.image)
        for n, each in enumerate(found)
        if isinstance(each, Chart) and each.image and each.image.has_bar and not each.image.ticks()
    }
    if not images:
        reason = "only a map or an image of a quantity has colours to set, and no phase or state"
        raise InputError("clim" if choices.clim else "cscale", reason)
    values = np.concatenate(
        [image.values[np.isfinite(image.values)] for _, image in images.values()]
    )
    given, logarithmic = choices.clim or (None, None), choices.cscale == "log"
    if checked:
        _check_in_sight("c", values, given)
        if logarithmic:
            _check_logarithm("c", values, given[0])
    usual = np.ravel([image.limits for _, image in images.values()])
    if logarithmic:
        usual = values[values > 0] if (values > 0).any() else np.ones(1)
    low, high = _within(given, (usual.min(), usual.max()), logarithmic)
    clipped = bool((values < low).any()), bool((values > high).any())
    for n, (chart, image) in images.items():
        shown = np.maximum(image.values, low)  # a logarithmic scale would leave a 0 blank
        changes: dict[str, Any] = {"logarithmic": logarithmic, "clipped": clipped}
        found[n] = replace(chart, image=replace(image, values=shown, limits=(low, high), **changes))
    return found


def _within(limits: Ends, fitted: tuple[float, float], logarithmic: bool) -> tuple[float, float]:
    """Fill in the limits that are left out."""
    low, high = (fitted[n] if limits[n] is None else limits[n] or 0.0 for n in (0, 1))
    if low < high:
        return low, high
    other = _fitted(np.array([high if limits[0] is None else low]), logarithmic, 0)
    return (other[0], high) if limits[0] is None else (low, other[1])


def _apply_to_axis(
    given: dict[str, Any], framed: list[tuple[Axes, Description]], n: int, *, checked: bool
) -> None:
    """Apply the choices for one axis to all charts. `n` is 0 for x and 1 for y."""
    name, plain = "xy"[n], []
    limits, scale = given.get(f"{name}lim"), given.get(f"{name}scale")
    for axes, description in framed:
        chart = description if isinstance(description, Chart) else None
        if f"{name}label" in given and not (n and chart and chart.shares_y):
            _axis(axes, n).label.set_text(_label(f"{name}label", given[f"{name}label"]))
        if chart and isinstance(chart.image, Heat):
            _set_on_heat_map(axes, n, (chart.image.x, chart.image.y)[n], limits, scale)
        elif chart and chart.image and scale == "log":
            raise InputError(f"{name}scale", "an image cannot have a logarithmic axis")
        else:
            plain.append(axes)
        if isinstance(description, Portrait) and (limits or scale):  # it stays square
            axes.set_aspect("auto")
            _axis(axes, n).set_major_locator(round_ticks())
    follows_x = n == 1 and "xlim" in given and not any(_fixes_y(each) for _, each in framed)
    if plain and (limits or scale or follows_x):
        if checked:
            _check_range(plain, n, limits or (None, None), scale)
        _set_range(plain, n, limits or (None, None), scale, refit=follows_x)


def _axis(axes: Axes, n: int) -> Axis:
    return (axes.xaxis, axes.yaxis)[n]


def _fixes_y(description: Description) -> bool:
    return bool(isinstance(description, Chart) and description.y_range) or isinstance(
        description, Portrait
    )


def _label(name: str, words: str) -> str:
    """Return a user's label on one line, or raise InputError if its TeX cannot be typeset."""
    words = str(literal(words)["s"])
    if is_math_text(words):
        try:
            MathTextParser("path").parse(words)
        except ValueError as error:
            cause = str(error).strip().splitlines()[-1].partition(": ")[2].partition("  (at")[0]
            reason = f"the TeX in '{words}' cannot be typeset ({cause}); a dollar sign is \\$"
            raise InputError(name, reason) from None
    return words


def _points(axes: Axes, n: int, *, with_bars: bool = False) -> Floats:
    """Return the x of what is drawn or, if `n` is 1, the y of what lies within the limits of x."""
    found = [np.asarray(line.get_xydata()) for line in axes.lines if _is_data(line, axes)]
    found += [
        np.asarray(c.get_offsets()) for c in axes.collections if isinstance(c, PathCollection)
    ]
    if with_bars:
        bars = [c for c in axes.collections if isinstance(c, LineCollection)]
        found += [np.reshape(bar, (-1, 2)) for each in bars for bar in each.get_segments()]
    found += [np.reshape(image.get_extent(), (2, 2)).T for image in axes.images]
    points = np.concatenate([np.zeros((0, 2)), *found])
    points = points[np.isfinite(points).all(axis=1)]
    low, high = axes.get_xlim()
    slack = 1e-9 * abs(points[:, 0])  # a limit may have been fitted to this very point
    inside = (low - slack <= points[:, 0]) & (points[:, 0] <= high + slack)
    return np.asarray(points[inside if n and inside.any() and not axes.images else slice(None), n])


def _has_markers(axes: Axes) -> bool:
    return any(isinstance(each, PathCollection) for each in axes.collections)


def _is_data(line: Line2D, axes: Axes) -> bool:
    return line.get_transform() is axes.transData


def _check_range(charts: list[Axes], n: int, limits: Ends, scale: str | None) -> None:
    name, was = "xy"[n], _axis(charts[0], n).get_scale()
    values = np.concatenate([_points(axes, n) for axes in charts])
    if (scale or was) == "log":
        check_positive(f"{name}lim", limits)
        if was != "log":
            _check_logarithm(name, values, limits[0])
    _check_in_sight(name, values, limits)


def _set_range(charts: list[Axes], n: int, limits: Ends, scale: str | None, *, refit: bool) -> None:
    """Set the scale and limits of an axis. With `refit`, ends not given follow the data."""
    name, was = "xy"[n], _axis(charts[0], n).get_scale()
    values = np.concatenate([_points(axes, n, with_bars=True) for axes in charts])
    margin = _MARGIN if n or any(map(_has_markers, charts)) else 0
    if logarithmic := (scale or was) == "log":
        values = values[values > 0]
    for axes in charts:
        low, high = _axis(axes, n).get_view_interval()
        if (refit or (scale or was) != was) and len(values):
            low, high = _fitted(values, logarithmic, margin)
        if (scale or was) != was:
            axes.set(**{f"{name}scale": scale})
        if (scale or was) != was and not logarithmic:
            _axis(axes, n).set_major_locator(round_ticks())
        axes.set(**{f"{name}lim": _within(limits, (low, high), logarithmic)})


def _check_logarithm(name: str, values: Floats, lower_limit: float | None) -> None:
    positive = values[values > 0]
    if len(positive) == len(values):
        return
    if not len(positive):
        reason = "a logarithmic scale needs positive values, and this panel has none"
        raise InputError(f"{name}scale", reason)
    if lower_limit is None:
        reason = (
            f"a logarithmic scale needs positive values, and these go down to {values.min():.3g}"
        )
        advice = (
            f"give a lower limit, such as {two_digits(positive.min())}, to leave the others out"
        )
        raise InputError(f"{name}scale", f"{reason}; {advice}")


def _check_in_sight(name: str, values: Floats, limits: Ends) -> None:
    low, high = limits
    if len(values) and (
        (low is not None and low > values.max()) or (high is not None and high < values.min())
    ):
        reach = f"{values.min():.4g} to {values.max():.4g}"
        raise InputError(f"{name}lim", f"would show nothing, since the values run from {reach}")


def _fitted(values: Floats, logarithmic: bool, margin: float) -> tuple[float, float]:
    low, high = (np.log10 if logarithmic else np.asarray)([values.min(), values.max()])
    spare = margin * (high - low) if high - low > 1e-9 * abs(high) else 0.05 * (abs(high) or 1)
    low, high = low - spare, high + spare
    return (10**low, 10**high) if logarithmic else (low, high)


def _set_on_heat_map(
    axes: Axes, n: int, values: tuple[float, ...], limits: Ends | None, scale: str | None
) -> None:
    name = "xy"[n]
    if scale and (scale == "log") != is_geometric(values):
        how = "with :log" if scale == "log" else "in equal steps"
        reason = f"a heat map has a cell for each value; for this scale, sweep the values {how}"
        raise InputError(f"{name}scale", reason)
    if limits is None:
        return
    if not is_sorted(values):
        raise InputError(
            f"{name}lim", "this heat map's values are not in order, so it has no range"
        )
    if is_geometric(values):
        check_positive(f"{name}lim", limits)
    _check_in_sight(name, np.array(values), limits)
    edges = (-0.5, len(values) - 0.5)[:: 1 if values[0] < values[-1] else -1]
    ends = [
        edge if end is None else position_of(end, values)
        for end, edge in zip(limits, edges, strict=True)
    ]
    low, high = (
        -np.inf if limits[0] is None else limits[0],
        np.inf if limits[1] is None else limits[1],
    )
    ticks = heat_ticks(values, (low, high))
    _axis(axes, n).set_ticks([at for at, _ in ticks], [label for _, label in ticks])
    axes.set(**{f"{name}lim": sorted(ends)})


def label_short_log_axis(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers if fewer than two powers of ten lie on it."""
    if axis.get_scale() != "log":
        return
    axis.set_minor_formatter(NullFormatter())
    low, high = axis.get_view_interval()
    if np.floor(np.log10(high) + 1e-9) - np.ceil(np.log10(low) - 1e-9) < 1:
        few = high < 6 * low
        axis.set_major_locator(round_ticks() if few else LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: short(value).replace("-", "−")))

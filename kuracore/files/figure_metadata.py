"""A figure's experiment and layout as lines of ASCII, which survive in PNG, SVG and PDF alike."""

import base64
import json
import mmap
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import from_toml
from kuracore.files.carried_experiment import MOST_IN_A_FIGURE, carried_text
from kuracore.files.damage import reading
from kuracore.plots.catalogue import show_a_moment, show_the_run
from kuracore.plots.figure_data import FigureData
from kuracore.plots.figures.layout import Layout

_MARK = "kurascope-experiment-1:"
_MOST_BYTES = 200_000_000
_LAYOUT_MARK = "kurascope-layout-1:"


def stamp(experiment: Experiment) -> str:
    """Pack an experiment into one line of ASCII, between marks by which it is found again."""
    text = carried_text(experiment, MOST_IN_A_FIGURE)
    return _MARK + base64.b64encode(zlib.compress(text.encode())).decode() + "."


def stamped_experiment(path: Path) -> Experiment:
    """Read the experiment in a figure's file. Raises InputError if it has none."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        stamps = re.findall(_MARK.encode() + rb"([A-Za-z0-9+/=]+)\.", content)
    if not stamps:
        raise InputError("", "carries no experiment; only figures exported by Kurascope do")
    unpacker = zlib.decompressobj()
    text = unpacker.decompress(base64.b64decode(stamps[0]), _MOST_BYTES)
    if not unpacker.eof:
        raise InputError("", "carries an experiment that is cut short or too large")
    return from_toml(text.decode())


@dataclass(frozen=True)
class StoredLayout:
    layout: Layout
    at: float | None  # the moment of the spheres and the step, unless that is the end


def description_of(data: FigureData, layout: Layout) -> str:
    """Return a figure's metadata. The figure of a run that was cut short ends where that did."""
    if not layout.panels:  # they were put together by hand
        return stamp(data.experiment)
    panels, frame, given = layout.panels, data.frame, layout.as_dict()
    is_cut_short = frame.reached < data.experiment.run.duration
    if show_the_run(panels) and layout.end is None and is_cut_short:
        given["end"] = layout.span(data)[1]
    at_the_end = frame.time == data.experiment.run.duration
    at = float(frame.time) if show_a_moment(panels) and not at_the_end else None
    text = json.dumps({"layout": given, "at": at})
    return f"{stamp(data.experiment)} {_LAYOUT_MARK}{base64.b64encode(text.encode()).decode()}."


def layout_to_follow(path: Path) -> StoredLayout:
    """Return the layout that a figure's file carries. Raises InputError if it has none."""
    if (stored := stored_layout(path)) is None:
        raise InputError(str(path), "carries no layout; only a PDF, SVG or PNG of Kurascope's does")
    return stored


def stored_layout(path: Path) -> StoredLayout | None:
    """Return the layout that a figure file carries, or None for any other. Raises InputError."""
    if path.suffix.lower() not in (".pdf", ".svg", ".png"):
        return None
    with reading(path), path.open("rb") as file:
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            found = re.findall(_LAYOUT_MARK.encode() + rb"([A-Za-z0-9+/=]+)\.", content)
        if not found:
            return None
        try:
            stored = json.loads(base64.b64decode(found[0]))
            at = None if stored["at"] is None else float(stored["at"])
            return StoredLayout(Layout.from_dict(stored["layout"]), at)
        except (ValueError, TypeError, KeyError) as error:
            raise InputError("", f"its layout cannot be used ({error})") from None

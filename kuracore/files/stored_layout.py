"""A figure's layout in its metadata, after the experiment, so that it can be drawn again."""

import base64
import json
import mmap
import re
from dataclasses import dataclass
from pathlib import Path

from kuracore.drawing.figure_data import FigureData
from kuracore.errors import InputError
from kuracore.figures.layout import Layout
from kuracore.files.damage import reading
from kuracore.files.stamp import stamp
from kuracore.views.catalogue import needs_of
from kuracore.views.view import Need

_MARK = "kurascope-layout-1:"


@dataclass(frozen=True)
class StoredLayout:
    layout: Layout
    at: float | None  # the moment of the spheres and the step, unless that is the end


def description_of(data: FigureData, layout: Layout) -> str:
    """For a file's metadata. The figure of a run that was cut short ends where that did."""
    if not layout.panels:  # they were put together by hand
        return stamp(data.experiment)
    needs, frame, given = needs_of(layout.panels), data.frame, layout.as_dict()
    if Need.RUN in needs and layout.end is None and frame.reached < data.experiment.run.duration:
        given["end"] = layout.span(data)[1]
    at_the_end = frame.time == data.experiment.run.duration
    at = float(frame.time) if needs & (Need.RUN | Need.STEP) and not at_the_end else None
    text = json.dumps({"layout": given, "at": at})
    return f"{stamp(data.experiment)} {_MARK}{base64.b64encode(text.encode()).decode()}."


def layout_to_follow(path: Path) -> StoredLayout:
    if (stored := stored_layout(path)) is None:
        raise InputError(str(path), "carries no layout; only a PDF, SVG or PNG of Kurascope's does")
    return stored


def stored_layout(path: Path) -> StoredLayout | None:
    """None for any file but a figure that carries one. Raises InputError."""
    if path.suffix.lower() not in (".pdf", ".svg", ".png"):
        return None
    with reading(path), path.open("rb") as file:
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            found = re.findall(_MARK.encode() + rb"([A-Za-z0-9+/=]+)\.", content)
        if not found:
            return None
        try:
            stored = json.loads(base64.b64decode(found[0]))
            at = None if stored["at"] is None else float(stored["at"])
            return StoredLayout(Layout.from_dict(stored["layout"]), at)
        except (ValueError, TypeError, KeyError) as error:
            raise InputError("", f"its layout cannot be used ({error})") from None

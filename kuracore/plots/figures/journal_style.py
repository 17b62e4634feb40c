"""Matplotlib's settings for a printed figure."""

import io
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import style
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure

from kuracore.plots.figures.layout import Layout

_STYLE_LOCK = threading.RLock()
_SERIF = {  # STIX comes with matplotlib. A viewer of an SVG that lacks it falls back on Times.
    "font.family": ["STIXGeneral", "serif", "DejaVu Sans"],
    "font.serif": ["Times New Roman", "Times", "DejaVu Serif"],
    "mathtext.fontset": "stix",
}


@contextmanager
def own_settings(settings: dict[str, Any]) -> Iterator[None]:
    """Draw with matplotlib's defaults and these settings, whatever a user's own are.

    The settings are global, so one thread draws at a time.
    """
    with _STYLE_LOCK, style.context(["default", settings]):
        yield


@contextmanager
def journal_style(layout: Layout) -> Iterator[None]:
    size = layout.font_size
    settings: dict[str, Any] = {
        "font.size": size,
        "legend.fontsize": size - 0.5,
        "axes.linewidth": 0.5,
        "axes.labelpad": 2,
        "grid.linewidth": 0.3,
        "lines.scale_dashes": False,
        "lines.solid_capstyle": "butt",
        "pdf.fonttype": 42,  # text stays text
        "svg.fonttype": "none",
        "agg.path.chunksize": 20_000,
        "path.simplify_threshold": 0.02,
    }
    # The labels of x stand further off, to keep clear of those of y at the corner.
    for axis, pad in (("xtick", 0.55 * size), ("ytick", 2.5)):
        settings |= {
            f"{axis}.labelsize": size - 1,
            f"{axis}.direction": "in",
            f"{axis}.major.width": 0.5,
            f"{axis}.major.size": 2.5,
            f"{axis}.minor.width": 0.35,
            f"{axis}.minor.size": 1.4,
            f"{axis}.major.pad": pad,
        }
    settings |= _SERIF if layout.font == "serif" else {}
    with own_settings(settings):
        yield


class JournalFigure(Figure):
    """A figure that applies its style whenever it is drawn or saved.

    Matplotlib reads some settings only then.
    """

    def __init__(self, page_layout: Layout) -> None:
        super().__init__(dpi=page_layout.dpi)
        self.set_layout_engine("none")  # whatever the user's settings say
        self.before_drawing: Callable[[RendererBase], None] = lambda renderer: None
        self._page_layout = page_layout

    def draw(self, renderer: RendererBase) -> None:
        with journal_style(self._page_layout):
            self.before_drawing(renderer)
            super().draw(renderer)

    def savefig(self, *args: Any, **options: Any) -> None:
        with journal_style(self._page_layout):
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        """Return the figure as a PNG, for a notebook in which pyplot has not been imported."""
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=200)
        return png.getvalue()

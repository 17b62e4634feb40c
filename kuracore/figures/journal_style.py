"""Matplotlib's settings for a printed figure."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import style
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure

from kuracore.figures.layout import Layout

_STYLE_LOCK = threading.RLock()


@contextmanager
def journal_style(layout: Layout) -> Iterator[None]:
    """Matplotlib's settings are global, so one thread draws at a time. A user's own are ignored."""
    size = layout.font_size
    settings = {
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
    for axis in ("xtick", "ytick"):
        settings |= {
            f"{axis}.labelsize": size - 1,
            f"{axis}.direction": "in",
            f"{axis}.major.width": 0.5,
            f"{axis}.major.size": 2.5,
            f"{axis}.major.pad": 2.5,
        }
    with _STYLE_LOCK, style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        yield


class JournalFigure(Figure):
    """Matplotlib reads some settings only as it draws or saves, so this figure brings its own."""

    def __init__(self, page_layout: Layout) -> None:
        super().__init__(layout="constrained", dpi=page_layout.dpi)
        self._page_layout = page_layout

    def draw(self, renderer: RendererBase) -> None:
        with journal_style(self._page_layout):
            super().draw(renderer)

    def savefig(self, *args: Any, **options: Any) -> None:
        with journal_style(self._page_layout):
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        """For a notebook in which pyplot has not been imported."""
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=200)
        return png.getvalue()

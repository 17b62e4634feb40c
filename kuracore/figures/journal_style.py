"""Matplotlib's settings for a printed figure."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import style

from kuracore.drawing.layout import Layout

_STYLE_LOCK = threading.Lock()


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

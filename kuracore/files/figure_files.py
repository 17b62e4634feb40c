"""Figures and animations as files."""

import io
import math
import re
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.files.atomic import check_output, replacing
from kuracore.files.carried_experiment import MOST_IN_A_FIGURE, replacing_results
from kuracore.files.figure_metadata import description_of
from kuracore.plots.catalogue import count_all
from kuracore.plots.figure_data import FigureData
from kuracore.plots.figures.layout import Layout
from kuracore.plots.spheres.scene import SceneMaker
from kuracore.shell import how_to_install
from kuracore.simulation.playback import Playback
from kuracore.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STILL, MOVING = (".pdf", ".svg", ".png"), (".gif", ".mp4")
FRAMES_A_SECOND, MOST_FRAMES = 20, 2000
_MOST_PIXELS_WIDE = 1000  # of an animation
_GIF_COLOURS, _EXACT_COLOURS, _FRAMES_FOR_PALETTE = 255, 32, 4

Panels = list[tuple[FigureData, str]]


def check_figure_output(path: Path, frames: int) -> None:
    check_output(path, STILL + MOVING)
    if path.suffix.lower() in MOVING and not 2 <= frames <= MOST_FRAMES:
        raise InputError("frames", f"must be from 2 to {MOST_FRAMES}")
    if path.suffix.lower() == ".mp4" and not find_spec("av"):
        raise InputError(str(path), f"MP4 needs PyAV: {how_to_install('av')}, or use .gif")


def panels_of(data: FigureData, layout: Layout) -> Panels:
    layout.check_data(data)
    return [(data, panel) for panel in layout.panels]


def make_figure(data: FigureData, layout: Layout) -> "Figure":
    """Return a finished figure, which keeps its style wherever it is shown or saved."""
    from kuracore.plots.figures.journal_style import journal_style
    from kuracore.plots.figures.page import Page

    with journal_style(layout):
        return Page(panels_of(data, layout), layout).figure


def _only_experiment(panels: Panels) -> Experiment | None:
    """Return the experiment if all panels draw the same data, and otherwise None."""
    first = panels[0][0]
    return first.experiment if all(data is first for data, _ in panels) else None


def render(
    panels: Panels, layout: Layout, kind: str, file: IO[bytes], *, stamped: bool = True
) -> None:
    """Draw a figure into a file, as the `kind` "pdf", "svg" or "png".

    If it is `stamped` and shows one experiment, its metadata hold that and the layout.
    """
    from kuracore.plots.figures.journal_style import journal_style
    from kuracore.plots.figures.page import Page

    metadata: dict[str, Any] = {
        "Software" if kind == "png" else "Creator": f"Kurascope {__version__}"
    }
    if stamped and _only_experiment(panels):
        metadata["Subject" if kind == "pdf" else "Description"] = description_of(
            panels[0][0], layout
        )
    with journal_style(layout):
        Page(panels, layout).figure.savefig(file, format=kind, metadata=metadata, dpi=layout.dpi)


def preview(data: FigureData, layout: Layout, pixels_wide: float) -> bytes:
    """Return a figure as a PNG of about this width."""
    png, dpi = io.BytesIO(), int(np.clip(pixels_wide * 25.4 / layout.width, 50, 1200))
    render(panels_of(data, layout), layout.replace(dpi=dpi), "png", png, stamped=False)
    return png.getvalue()


def with_spare_fonts(content: bytes, path: Path) -> bytes:
    """Name spare fonts in an SVG's formulas, for a viewer that lacks matplotlib's serif one."""
    if path.suffix.lower() != ".svg":
        return content
    return re.sub(
        rb"'STIXGeneral'(?=[;\"])", b"'STIXGeneral', 'Times New Roman', 'Times', serif", content
    )


def export_still(panels: Panels, layout: Layout, path: Path) -> Iterator[float]:
    drawn = io.BytesIO()  # matplotlib's PDF backend would hide a failed write behind another error
    render(panels, layout, path.suffix.lower()[1:], drawn)
    with replacing_results(path, _only_experiment(panels), MOST_IN_A_FIGURE) as temporary:
        temporary.write_bytes(with_spare_fonts(drawn.getvalue(), path))
        yield 0.99  # the last chance to cancel


def export_figure(data: FigureData, layout: Layout, path: Path, frames: int) -> Iterator[float]:
    """Write a figure or a film, yielding the share done. If closed early, no file changes."""
    check_figure_output(path, frames)
    yield from write_figure(data, layout, path, frames)


def write_figure(data: FigureData, layout: Layout, path: Path, frames: int) -> Iterator[float]:
    """Write a figure, for a caller that used `check_figure_output` before it ran the experiment."""
    panels = panels_of(data, layout)
    yield 0
    if path.suffix.lower() in STILL:
        yield from export_still(panels, layout, path)
        return
    samples: list[Any] = []
    if is_gif := path.suffix.lower() == ".gif":
        for _ in _animate(data, layout, min(frames, _FRAMES_FOR_PALETTE), samples.append):
            yield 0
    with replacing(path) as temporary:
        with _gif(temporary, np.vstack(samples)) if is_gif else _mp4(temporary) as add:
            yield from _animate(data, layout, frames, add)
        yield 0.99  # the last chance to cancel


def _animate(
    data: FigureData, layout: Layout, frames: int, add: Callable[[Any], None]
) -> Generator[float, None, None]:
    """Draw a film's frames and pass each (rows, columns, 3) to `add`, yielding the share done.

    The run is played again, since a frame holds the oscillators of one moment only. The observables
    are not measured again, so they reach beyond each frame's time.
    """
    from kuracore.plots.figures.journal_style import journal_style
    from kuracore.plots.figures.page import Page

    layout = layout.replace(
        dpi=max(int(min(layout.dpi, _MOST_PIXELS_WIDE * 25.4 / layout.width)), 50)
    )
    data = replace(data, scenes=SceneMaker())
    with journal_style(layout):
        page = Page(panels_of(data, layout), layout)
        page.figure.canvas.draw()
    playback = Playback(data.experiment, lambda kernel: None)
    playback.make_frames_whole("network" in layout.panels)
    playback.make_frames_counted(count_all(layout.panels, data.experiment))
    times, spacing = np.linspace(*layout.span(data), frames, retstep=True)
    decimals = max(math.ceil(-math.log10(spacing / 10)), 0)  # too few to make the motion uneven
    for n, t in enumerate(times.round(decimals).clip(times[0], times[-1])):
        playback.seek(t)
        while not (frame := playback.work()):
            yield n / frames
        with journal_style(layout):
            page.show(replace(frame, measured=data.frame.measured, decimals=decimals))
            page.figure.canvas.draw()
        add(np.array(page.figure.canvas.buffer_rgba())[..., :3])  # type: ignore[attr-defined]
        yield n / frames


def _palette_of(pixels: Any) -> Any:
    """Choose a GIF's colours (256, 3): the commonest ones exactly, and others to cover the rest."""
    from PIL import Image

    image = Image.fromarray(pixels)
    commonest = sorted(image.getcolors(2**24) or (), reverse=True)[:_EXACT_COLOURS]
    others = image.quantize(_GIF_COLOURS - len(commonest), Image.Quantize.MAXCOVERAGE).getpalette()
    return np.vstack([[colour for _, colour in commonest], np.reshape(others or [], (-1, 3))])


@contextmanager
def _gif(path: Path, samples: Any) -> Iterator[Callable[[Any], None]]:
    """Yield a function that adds a frame to a GIF, which is written when the block ends.

    All frames take their palette from the pixels in `samples`, or tints would flicker.
    """
    from PIL import Image
    from scipy.spatial import KDTree

    images: list[Image.Image] = []
    palette = _palette_of(samples)[:_GIF_COLOURS]
    tree = KDTree(palette)

    def add(pixels: Any) -> None:
        codes = pixels @ np.array([2**16, 2**8, 1], np.int32)
        _, firsts, which = np.unique(codes, return_index=True, return_inverse=True)
        nearest = np.asarray(tree.query(pixels.reshape(-1, 3)[firsts])[1], np.uint8)
        images.append(Image.fromarray(nearest[which].reshape(codes.shape)))
        images[-1].putpalette(palette.astype(np.uint8).tobytes())

    yield add
    images[0].save(
        path,
        "GIF",
        save_all=True,
        append_images=images[1:],
        duration=1000 // FRAMES_A_SECOND,
        loop=0,
        comment=f"Kurascope {__version__}",
    )


@contextmanager
def _mp4(path: Path) -> Iterator[Callable[[Any], None]]:
    import av

    with av.open(str(path), "w", format="mp4") as container:
        stream = container.add_stream("libx264", rate=FRAMES_A_SECOND, options={"crf": "18"})
        stream.pix_fmt = "yuv420p"

        def add(pixels: Any) -> None:
            even = np.ascontiguousarray(pixels[: len(pixels) // 2 * 2, : pixels.shape[1] // 2 * 2])
            if not stream.codec_context.is_open:
                stream.height, stream.width = even.shape[:2]
            container.mux(stream.encode(av.VideoFrame.from_ndarray(even, format="rgb24")))

        yield add
        container.mux(stream.encode())

"""Remake the pictures of the presets' gallery, or those that are named.

.venv/bin/python docs/make_gallery.py [PRESET …]
"""

import io
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.text import Text
from PIL import Image, ImageOps

import kuracore
from kuracore.api.running_for_figures import usual_panels
from kurascope.dialogs.preset_gallery import PICTURE

FOLDER = Path(__file__).parents[1] / "resources" / "gallery"
WIDTH, HEIGHT = 2 * PICTURE.width(), 2 * PICTURE.height()  # for screens of twice the density
EDITS: dict[str, dict[str, Any]] = {
    "two-oscillators": {"run.duration": 30},
    "chaos": {"run.duration": 60},
    "false-chaos": {"run.duration": 60},
}


def bare(result: Any, panel: str | None, **layout: Any) -> Image.Image:
    """Draw a panel's first chart or sphere, with no lettering."""
    figure = kuracore.figure(result, panel and [panel], allow_code=True, **layout)
    figure.savefig(io.BytesIO(), format="png")  # which arranges it
    vars(figure)["before_drawing"] = lambda renderer: None
    first, *others = figure.axes
    for each in (*others, *figure.legends):
        each.set_visible(False)
    first.tick_params(which="both", length=0, labelbottom=False, labelleft=False)
    for text in figure.findobj(Text):
        text.set_alpha(0)
    figure.savefig(drawn := io.BytesIO(), format="png", dpi=300)
    image = Image.open(drawn).convert("RGB")
    return image.crop(ImageOps.invert(image).getbbox())


def parts(name: str) -> list[Image.Image]:
    experiment = kuracore.load(name).edit(EDITS.get(name, {}))
    if experiment.view.tab == "sweep":
        return [bare(kuracore.sweep(experiment), None, aspect=0.44)]
    if experiment.view.tab == "branch":
        return [bare(kuracore.branch(experiment), None, aspect=0.44)]
    first = "network" if experiment.network.has_links else "spheres"
    moment = 0.3 * experiment.run.duration
    plot = bare(experiment, usual_panels(experiment)[0], width=50, aspect=0.8, font_size=4)
    return [bare(experiment, first, lanes=[1], at=moment, width=40, font_size=4), plot]


def make(name: str) -> None:
    picture, found, margin = Image.new("RGB", (WIDTH, HEIGHT), "white"), parts(name), 6
    edges = np.array([0, HEIGHT, WIDTH] if len(found) > 1 else [0, WIDTH])
    for n, part in enumerate(found):
        room = int(edges[n + 1] - edges[n]) - 2 * margin, HEIGHT - 2 * margin
        fitted = ImageOps.pad(part, room, Image.Resampling.LANCZOS, color="white")
        picture.paste(fitted, (int(edges[n]) + margin, margin))
    picture.quantize(255, kmeans=2).save(FOLDER / f"{name}.png", optimize=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", kuracore.Notice)
    for each in sys.argv[1:] or kuracore.presets():
        make(each)

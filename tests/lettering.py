"""Where the texts of a figure really are, taken from its renderer as it draws them."""

from itertools import combinations

from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.text import Text

SLACK = 0.5  # points; a text's box is a little larger than its ink


def drawn_texts(figure, monkeypatch):
    """Pairs of words and their box, in points."""
    found, draw = {}, Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text().strip():
            box = Text.get_window_extent(text, renderer)
            found[text] = text.get_text(), box.transformed(figure.dpi_scale_trans.inverted())
        draw(text, renderer)

    renderer = RendererAgg(1, 1, figure.dpi)  # nothing needs to be seen
    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.draw(renderer)
    return [(words, type(box)(72 * box.get_points())) for words, box in found.values()]


def faults_of_lettering(figure, monkeypatch):
    texts = [(words, box.padded(-SLACK / 2)) for words, box in drawn_texts(figure, monkeypatch)]
    assert texts
    width, height = 72 * figure.get_size_inches()
    cut_off = [
        f"{words!r} is cut off"
        for words, box in texts
        if min(box.x0, box.y0) < 0 or box.x1 > width or box.y1 > height
    ]
    pairs = combinations(texts, 2)
    return cut_off + [f"{a!r} overlaps {b!r}" for (a, x), (b, y) in pairs if x.overlaps(y)]

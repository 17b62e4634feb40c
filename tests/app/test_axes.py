"""Tick labels keep apart on every kind of axis, and titles keep to their charts."""

from itertools import pairwise

import numpy as np
import pytest
from PySide6.QtWidgets import QWidget

from kuracore.plots.charts import Chart, Divisions, Image, Trace
from kuracore.plots.style import LIGHT
from kurascope.plots.chart_view import ChartView


def painted_labels(view, side, size):
    """Return the boxes and texts that an axis paints in a view of this size, in their order."""
    axis, painted = view.plots[0].getAxis(side), []

    def note(painter, line, ticks, labels):
        painted[:] = [(box, text) for box, _, text in labels]

    axis.drawPicture = note
    view.setFixedSize(*size)
    view.show()
    axis.picture = None
    view.grab()
    return sorted(painted, key=lambda label: label[0].center().x() - label[0].center().y())


@pytest.fixture
def view(qtbot):
    qtbot.addWidget(window := QWidget())  # the view is closed with a window, as in the application
    window.show()
    view = ChartView()
    view.setParent(window)
    yield view


@pytest.mark.parametrize("ends", [(800, 8000), (0, 90_000), (-0.0045, 0.0045), (1000.1, 1000.9)])
def test_numbers_are_a_space_apart_and_evenly_stepped_at_any_width(view, ends):
    line = Trace("", "black", np.array(ends, float), np.array([0.0, 1]))
    view.show_charts([Chart("t", "y", traces=[line])], LIGHT)
    space = view.fontMetrics().horizontalAdvance(" ")
    for width in range(170, 420, 10):
        labels = painted_labels(view, "bottom", (width, 200))
        assert labels
        assert all(b.left() - a.right() >= space for (a, _), (b, _) in pairwise(labels))
        steps = np.diff([float(text) for _, text in labels])
        assert np.allclose(steps, steps[:1])


def test_names_are_left_out_only_where_they_would_overlap(view):
    names = ((0.2, "large"), (0.7, "small"), (0.73, "tiny"))
    rows = Divisions(borders=(), names=names)
    image = Image(np.eye(2), (0, 1), "share")
    chart = Chart("t", "group", image=image, x_range=(0, 1), y_range=(0, 1), y_divisions=rows)
    view.show_charts([chart], LIGHT)
    for height, expected in ((700, ["large", "small", "tiny"]), (200, ["large", "tiny"])):
        assert [text for _, text in painted_labels(view, "left", (400, height))] == expected


def test_a_long_title_is_cut_and_pushes_no_chart_over_the_next(view):
    line, long = Trace("", "black", np.arange(2.0), np.arange(2.0)), "a long name of a lane " * 5
    view.show_charts([Chart("x", "y", title, [line]) for title in (long, "short")], LIGHT)
    view.setFixedSize(600, 300)
    view.show()
    view.grab()
    first, second = (plot.vb.sceneBoundingRect() for plot in view.plots)
    assert first.right() < second.left() < second.right() <= 600
    assert first.width() == pytest.approx(second.width(), abs=10)
    assert [plot.titleLabel.text[-1] for plot in view.plots] == ["…", "t"]

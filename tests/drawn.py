"""Reading numbers back from a matplotlib figure."""

import numpy as np


def is_drawn(figure, x, y):
    """Whether one of its lines has exactly these points."""
    wanted = np.column_stack([x, y])
    lines = (line.get_xydata() for axes in figure.axes for line in axes.lines)
    return any(line.shape == wanted.shape and np.allclose(line, wanted, 1e-12, 0) for line in lines)

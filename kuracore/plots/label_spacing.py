"""Moving the labels of a picture apart, so that none covers another."""

from collections.abc import Sequence

Box = tuple[float, float, float, float]  # least x and y, then largest x and y


def _moved(box: Box, dx: float, dy: float) -> Box:
    return box[0] + dx, box[1] + dy, box[2] + dx, box[3] + dy


def _overlap(a: Box, b: Box) -> bool:
    return min(a[2], b[2]) - max(a[0], b[0]) > 1e-6 and min(a[3], b[3]) - max(a[1], b[1]) > 1e-6


def _shifts(box: Box, bounds: Box, taken: Sequence[Box], axis: int) -> set[float]:
    """Return shifts along one axis: the least that stays inside, and those that clear a box."""
    least, most = bounds[axis] - box[axis], bounds[axis + 2] - box[axis + 2]
    clearing = [(other[axis + 2] - box[axis], other[axis] - box[axis + 2]) for other in taken]
    return {max(min(shift, most), least) for pair in [(0.0,), *clearing] for shift in pair}


def shifts_apart(
    boxes: Sequence[Box], bounds: Box, fixed: Sequence[Box] = ()
) -> list[tuple[float, float] | None]:
    """Return for each box in turn the shortest move to a free place within the bounds, if any."""
    taken, found = list(fixed), list[tuple[float, float] | None]()
    for box in boxes:
        in_the_way = any(_overlap(box, other) for other in taken)
        inside = (
            bounds[0] <= box[0]
            and bounds[1] <= box[1]
            and box[2] <= bounds[2]
            and box[3] <= bounds[3]
        )
        across, up = (
            ({0.0}, {0.0})
            if inside and not in_the_way
            else (_shifts(box, bounds, taken, axis) for axis in (0, 1))
        )
        moves = sorted((dx**2 + dy**2, dx, dy) for dx in across for dy in up)
        free = (
            (dx, dy)
            for _, dx, dy in moves
            if not any(_overlap(_moved(box, dx, dy), other) for other in taken)
        )
        found.append(move := next(free, None))
        if move:
            taken.append(_moved(box, *move))
    return found

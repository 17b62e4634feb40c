from itertools import combinations

from hypothesis import given, settings
from hypothesis import strategies as st

from kuracore.plots.label_spacing import shifts_apart

BOXES = st.tuples(*(st.integers(*ends) for ends in ((-10, 60), (-10, 40), (1, 30), (1, 10))))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(BOXES, max_size=7))
def test_labels_end_up_inside_the_bounds_and_apart(places):
    boxes = [(x, y, x + width, y + height) for x, y, width, height in places]
    moved = [
        (left + shift[0], bottom + shift[1], right + shift[0], top + shift[1])
        for (left, bottom, right, top), shift in zip(
            boxes, shifts_apart(boxes, (0, 0, 60, 40)), strict=True
        )
        if shift
    ]
    assert len(moved) >= min(len(boxes), 2)
    assert all(min(box) >= 0 and box[2] <= 60 and box[3] <= 40 for box in moved)
    for a, b in combinations(moved, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def test_a_label_moves_the_shortest_way_and_only_if_it_must():
    boxes = [(0, 0, 20, 10), (2, 7, 22, 17), (40, 0, 50, 10)]
    assert shifts_apart(boxes, (0, 0, 60, 40)) == [(0, 0), (0, 3), (0, 0)]

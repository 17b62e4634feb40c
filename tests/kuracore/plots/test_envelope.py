import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kuracore.plots.envelope import Envelope


@given(
    st.lists(st.integers(1, 4000), min_size=1, max_size=5), st.floats(0, 0.9), st.integers(4, 60)
)
def test_thinning_is_bounded_by_the_width_and_hides_no_peak(chunks, cut, columns):
    random, envelope, values = np.random.default_rng(0), Envelope(), np.zeros(0)
    for size in chunks:
        values = np.append(values, random.normal(size=size))
        envelope.extend(values[len(envelope) :])
        start = int(cut * len(values))
        kept = envelope.thinned(start, len(values), columns)
        assert np.all(np.diff(kept) >= 0)
        assert (kept[0], kept[-1]) == (start, len(values) - 1)
        assert len(kept) <= 4 * columns + 60
        column = (len(values) - start) // columns
        for i in random.integers(start, len(values), 20):
            near = values[kept[abs(kept - i) <= column]]
            assert near.min() <= values[i] <= near.max()

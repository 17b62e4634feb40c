import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kuracore
from kuracore.experiment.network_edits import ready_for_size
from kuracore.experiment.steering import resized
from kuracore.model.planes import antisymmetric
from tests.systems import experiment


def with_size(base, dimension, oscillators=None):
    count = oscillators or base.system.oscillators
    return resized(base, base.system.replace(dimension=dimension, oscillators=count))


@pytest.mark.parametrize("dimension", [2, 4, 7])
def test_changing_d_keeps_k_and_w_on_the_axes_that_remain(dimension):
    before = kuracore.load("fig1c")
    after, kept = with_size(before, dimension), slice(min(dimension, 3))
    assert after.coupling.K(dimension)[kept, kept] == pytest.approx(
        before.coupling.K(3)[kept, kept]
    )
    W = antisymmetric(after.frequencies.centre(after.system))
    assert (W[1, 0], np.count_nonzero(W)) == (8, 2)


@given(st.data(), st.lists(st.tuples(st.integers(2, 6), st.integers(1, 12)), max_size=3))
def test_any_kind_survives_any_change_of_size(data, sizes):
    current = experiment(groups={"sizes": [11]}, network={"kind": "star"})
    for name in ("coupling", "frequencies", "initial", "forcing"):
        section = getattr(current, name)
        kinds = [kind for key, kind in section.kinds.items() if key != "spiral"]  # of a lattice
        kind = data.draw(st.sampled_from(kinds))
        current = current.edit({name: kind.like(section, current.population)})
    current = current.edit({"change": [{"time": 0.5, "coupling": current.coupling}]})
    for dimension, count in sizes:
        current = with_size(ready_for_size(current, count).experiment, dimension, count)
        assert current.initial.draw(current.population).shape == (count, dimension)
        assert current.change[0].coupling.K(dimension).shape == (dimension, dimension)

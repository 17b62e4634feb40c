"""A field for tests that differs between oscillators and reads a stage's points: qᵢ = q + K σᵢ."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kuracore.integrators.compiled_fields import all_to_all
from kuracore.integrators.control_layout import THREAD_INDEX
from kuracore.integrators.passes import mean_over_oscillators
from kuracore.integrators.simd.compiler import inline
from kuracore.integrators.simd.pack_types import size
from kuracore.integrators.simd.packing import allocate, pack_count
from kuracore.integrators.simd.pointers import component, state_in, view
from kuracore.model.field import MeanField

READS_POINTS = True
_shared_part = inline(all_to_all.at_stage)


@dataclass(frozen=True)
class SelfPull(MeanField):
    all_to_all = False

    def q(self, t, sigma, p=None):
        return super().q(t, sigma, p) + sigma @ self.K.T


class Arrays(NamedTuple):
    K: np.ndarray
    force: np.ndarray
    q: np.ndarray  # a state for each field that is kept
    stages: np.ndarray  # how many each thread has begun


def prepare(field, oscillators, kept):
    q = allocate(kept, pack_count(oscillators), len(field.K))
    return Arrays(*all_to_all.prepare(field, oscillators, kept), q, np.zeros(64, dtype=np.int64))


@mean_over_oscillators
def _fill(i, w, K, shared, points, q):
    new = shared[i]
    for c in range(size(new)):
        new += K[c] * component(points[i], c)
    q[i] = new
    return new


def at_stage(context, t, points, p):
    arrays, thread = context.field, context.thread[THREAD_INDEX]
    arrays.stages[thread] += 1
    q = state_in(arrays.q, arrays.stages[thread] % len(arrays.q), p)
    _fill(context, view(arrays.K, p), _shared_part(context, t, points, p), points, q)
    return q

"""Which slips in K, W or F bring the exact motion near to the file."""

import math
from collections.abc import Iterable
from itertools import takewhile

from kuracore.causes.comparisons import Candidate, Comparison, Parts
from kuracore.causes.following import Work
from kuracore.causes.slips import Slips, slips_of
from kuracore.causes.step_search import rms

ROUGH = 1e-7  # smaller distances are not told apart
LARGE = 1e-3  # beyond this, a method's error need not follow its power series


class ModelRanking:
    def __init__(self, comparison: Comparison, parts: Parts) -> None:
        self._comparison, self._parts = comparison, parts
        self._observed = comparison.observed(parts)
        self._slips = slips_of(comparison.models())
        self.distances: dict[Slips, float] = {}

    def _measure(self, models: Iterable[Slips]) -> Work[None]:
        for slips in models:
            if slips not in self.distances:
                work = self._comparison.predicted(Candidate(slips), self._parts, rough=True)
                apart = abs((yield from work) - self._observed)
                # A few fast oscillators, which a method gets all wrong, must not hide the rest.
                self.distances[slips] = rms(apart**0.25) ** 4

    def try_single_slips(self) -> Work[None]:
        return self._measure([(), *((slip,) for slip in self._slips)])

    def try_pairs(self, rounds: int) -> Work[None]:
        """Each round adds every other slip to one of those that lead."""
        paired = set()
        for done in range(rounds):
            ranked = sorted(self.distances, key=lambda slips: self.distances[slips])
            # Far from the file, a right slip alone need not beat having none.
            ahead = ranked if self.distances[ranked[0]] > 30 * LARGE else takewhile(bool, ranked)
            leading = [slip for slips in ahead for slip in slips]
            first = next((slip for slip in leading if slip not in paired), None)
            enough = max(self.distances[()] / 1000 if done else 0, ROUGH)
            if not first or self.distances[ranked[0]] < enough:
                return
            paired.add(first)
            others = [slip for slip in self._slips if not set(slip.part) & set(first.part)]
            pairs = (tuple(sorted((first, slip), key=self._slips.index)) for slip in others)
            yield from self._measure(pairs)

    def within(self, factor: float) -> list[Slips]:
        """Those at most so many times as far as the nearest, the likeliest first."""
        distances = self.distances
        alone = min(size for slips, size in distances.items() if len(slips) < 2)
        # A second slip must earn its place.
        models = [s for s in distances if len(s) < 2 or distances[s] < 0.95 * alone]
        least = min(distances[slips] for slips in models)
        near = [slips for slips in models if distances[slips] <= factor * least + ROUGH]
        return sorted(near, key=lambda slips: (distances[slips] + ROUGH) * 1.5 ** len(slips))

    def not_followed(self) -> list[Slips]:
        """If none is near: those where the reference gave up, though a fixed step may not."""
        if min(self.distances.values()) < LARGE:
            return []
        return [slips for slips, size in self.distances.items() if size == math.inf]

    def like(self, slips: Slips) -> list[Slips]:
        """Those that might do as well as these slips, and are no more in number."""
        near = 5 * self.distances.get(slips, math.inf) + ROUGH
        fewer = [slips[:n] + slips[n + 1 :] for n in range(len(slips))]
        others = (each for each, size in self.distances.items() if not near < size < math.inf)
        return [*fewer, *(each for each in others if len(each) <= max(len(slips), 1))]

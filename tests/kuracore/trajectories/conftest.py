import pytest

from kuracore.readers.trajectories.choices import TrajectoryChoices
from kuracore.readers.trajectories.reader import read_trajectory
from tests.printed_runs import system


@pytest.fixture
def read(tmp_path):
    """Reads a text or a file, for an experiment of the given D and N."""

    def read(source, dimension=3, oscillators=5, **choices):
        if isinstance(source, str):
            text, source = source, tmp_path / "out.dat"
            source.write_text(text, encoding="utf-8")
        return read_trajectory(source, system(dimension, oscillators), TrajectoryChoices(**choices))

    return read

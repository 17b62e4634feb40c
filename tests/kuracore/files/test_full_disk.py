"""Writes that really fail."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import kuracore
from kuracore.files import hdf5_writer
from kuracore.files.export import export_data
from kuracore.studies.runs.run import prepare
from tests.disks import room_for
from tests.systems import experiment

pytest.importorskip("resource")


@pytest.mark.slow
def test_every_writer_names_the_cause_and_leaves_only_the_old_file(tmp_path):
    command = [sys.executable, "-m", "tests.kuracore.files.failing_writes", tmp_path]
    done = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"Traceback" not in done.stderr
    outcomes = dict(map(json.loads, done.stdout.splitlines()))
    assert len(outcomes) == 24
    for name, attempts in outcomes.items():
        for room, said, files in attempts:
            assert said.startswith("InputError"), (name, room)
            assert said.endswith(f"{name}: cannot be written: File too large"), room
            assert files == {name: b"old".hex()}, room


def test_a_disk_that_is_already_full_is_found_before_the_run(tmp_path):
    simulation = prepare(experiment())
    with room_for(0), pytest.raises(kuracore.InputError, match="cannot be written"):
        list(export_data(simulation, 1, tmp_path / "x.h5"))
    assert (simulation.time, list(tmp_path.iterdir())) == (0, [])


def test_the_hdf5_library_reads_back_what_the_disk_refused(tmp_path):
    content = np.random.default_rng(0).bytes(300)
    with (tmp_path / "x").open("w+b", buffering=0) as raw, room_for(100):
        file = hdf5_writer._UnfailingFile(raw)
        for start in range(0, 300, 60):
            file.write(content[start : start + 60])
        file.seek(30)
        read = file.read(200)
    assert (read, file.error.strerror) == (content[30:230], "File too large")


def test_ctrl_c_inside_the_hdf5_library_waits_until_it_has_returned(tmp_path, monkeypatch):
    returned = []

    def interrupted(self, data, write=hdf5_writer._UnfailingFile.write):
        os.kill(os.getpid(), signal.SIGINT)
        returned.append(write(self, data))
        return returned[-1]

    run = kuracore.run(experiment())
    monkeypatch.setattr(hdf5_writer._UnfailingFile, "write", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            kuracore.save(run, tmp_path / "x.h5")
    finally:
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert returned
    assert list(tmp_path.iterdir()) == []

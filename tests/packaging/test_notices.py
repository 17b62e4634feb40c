from importlib import metadata
from pathlib import Path

import matplotlib
import numpy as np
import PySide6
import pytest
import qtawesome
from notices import write_notices


@pytest.mark.slow
def test_the_notices_are_those_of_what_is_in_the_bundle_and_a_stranger_is_reported(tmp_path):
    folder, stranger = tmp_path / "licences", tmp_path.resolve() / "libstrange.so.1"
    sources = [Path(module.__file__) for module in (np, matplotlib, PySide6, qtawesome)]
    assert write_notices(folder, [*sources, stranger]) == [stranger]
    index = (folder / "README.txt").read_text(encoding="utf-8")
    assert f"numpy {np.__version__}: wheels/numpy" in index
    assert "libstrange.so.1: no notice was found" in index
    assert "scipy" not in index
    texts = b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())
    for words in (
        b"PYTHON SOFTWARE FOUNDATION LICENSE",
        b"NumPy Developers",
        b"Bitstream",  # DejaVu
        b"The Qt Company",
        b"GNU LESSER GENERAL PUBLIC LICENSE",
        b"Font Awesome",
    ):
        assert words in texts


def test_a_wheel_with_no_notice_stops_the_build(tmp_path, monkeypatch):
    (about := tmp_path / "bare-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: bare\nVersion: 1\n")
    (about / "RECORD").write_text("bare.py,,\n")
    (tmp_path / "bare.py").touch()
    monkeypatch.setattr(metadata, "distributions", lambda: [metadata.Distribution.at(about)])
    with pytest.raises(LookupError, match="bare has no licence notice"):
        write_notices(tmp_path / "licences", [tmp_path / "bare.py"])

"""Which folders hold kernels, and which kernels are cleared away."""

import os
import time

from kuracore import locations as folders
from kuracore.locations import cache_folders, clear_old_kernels

EDITION = "aaaaaaaaaa-new"


def left_of(folder, days_unused):
    for name, days in days_unused.items():
        (folder / name).write_bytes(bytes(100))
        os.utime(folder / name, (time.time() - days * 86400,) * 2)
    clear_old_kernels(folder, EDITION)
    return {path.name for path in folder.iterdir()}


def test_kernels_of_other_sources_or_versions_go_after_a_month_without_use(tmp_path):
    stay = {
        "rk4_aaaaaaaaaa-new-here-1.nbc": 400,
        "rk4_aaaaaaaaaa-new-elsewhere-1.nbc": 400,
        "rk4_bbbbbbbbbb-new-here-1.nbc": 29,
        "tangents_2222222222_aaaaaaaaaa-new-here-1.nbc": 50,
        "tangents_2222222222_aaaaaaaaaa-new-elsewhere-1.nbc": 90,
        "being-written.part": 0,
        "notes.txt": 400,
    }
    go = {
        "rk4_cccccccccc-new-here-1.nbc": 31,
        "rk4_aaaaaaaaaa-old-here-1.nbc": 31,
        "tangents_1111111111_aaaaaaaaaa-new-here-1.nbc": 60,
        "abandoned.part": 2,
    }
    assert left_of(tmp_path, stay | go) == set(stay)


def test_a_full_cache_loses_other_editions_first_and_then_the_least_used(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "MOST_BYTES", 250)
    ours = {f"{name}_{EDITION}.nbc": days for name, days in (("a", 3), ("b", 9), ("c", 5))}
    left = left_of(tmp_path, ours | {"a_other.nbc": 0})
    assert left == {f"a_{EDITION}.nbc", f"c_{EDITION}.nbc"}


def test_a_chosen_folder_that_cannot_be_written_is_only_read(tmp_path):
    assert cache_folders(str(tmp_path)) == (tmp_path / "kurascope" / "kernels", None)
    (tmp_path / "file").touch()
    own, shared = cache_folders(str(tmp_path / "file"))
    assert (own, shared) == (cache_folders("")[0], tmp_path / "file" / "kurascope" / "kernels")

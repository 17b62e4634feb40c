"""What is too large gets a quick refusal with the true cause."""

import pytest

import kuracore
from kuracore.files.table_files import write_tables
from tests.defaults import physics


def test_the_memory_check_counts_what_is_measured():
    system = physics(32, 1000, 1, 1e6, groups={"sizes": [1] * 1000})
    with pytest.raises(kuracore.InputError, match=r"samples of p of each group, 32,000 numbers"):
        kuracore.run(system.edit({"run.sample_every": 1}))


def test_a_sheet_with_more_columns_than_excel_has_is_refused(tmp_path):
    list(write_tables(tmp_path / "a.xlsx", {"wide": iter([[1.0] * 16_384])}))
    with pytest.raises(kuracore.InputError, match="16,384 columns, and this needs 16,385"):
        list(write_tables(tmp_path / "b.xlsx", {"wide": iter([[1.0] * 16_385])}))
    assert [each.name for each in tmp_path.iterdir()] == ["a.xlsx"]

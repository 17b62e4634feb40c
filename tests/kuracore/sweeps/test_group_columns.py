"""The columns that a sweep has by itself when there are groups or a network."""

from contextlib import closing

import h5py
import numpy as np
import pytest
from scipy.io import loadmat

import kuracore
from tests.clusters import LocalCluster
from tests.kuracore.plots.test_patterns import LABELS, NAMES, local_order, on_network, plain

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
SYSTEM = on_network().edit({"coupling": {"kind": "scalar", "k": 1}})
VARY = {"coupling.k": [0.5, 2]}


@pytest.fixture(scope="module")
def swept():
    return kuracore.sweep(SYSTEM, VARY)


def test_the_columns_of_groups_and_local_order_are_time_averages_after_the_transient(swept):
    sigma = kuracore.run(SYSTEM.edit({"coupling.k": 2}), trajectories=True).sigma[:, 20:]
    local = np.nanmean(local_order(sigma), axis=(1, 2))
    assert swept.columns["average.local_order"][2:] == pytest.approx(local)
    for group, name in enumerate(NAMES):
        size = np.linalg.norm(sigma[:, :, group == LABELS].mean(axis=2), axis=-1).mean(axis=1)
        assert swept.columns[f"group_{name}_mean_p"][2:] == pytest.approx(size)
        assert swept.to_xarray().mean_p_groups.sel(group=name)[1, 0].values == pytest.approx(size)


def test_the_columns_of_groups_are_in_every_format_and_reopen(swept, tmp_path):
    table = np.column_stack([swept.columns[f"group_{name}_mean_p"] for name in NAMES])
    for suffix in ("csv", "mat", "npz", "h5"):
        kuracore.save(swept, tmp_path / f"sweep.{suffix}")
    assert "group_=left_mean_p" in (tmp_path / "sweep.csv").read_text(encoding="utf-8")
    for arrays in (loadmat(tmp_path / "sweep.mat"), np.load(tmp_path / "sweep.npz")):
        assert np.array_equal(arrays["mean_p_groups"], table)
        assert len(arrays["groups"]) == 3
    assert kuracore.load_sweep(tmp_path / "sweep.h5").to_pandas().equals(swept.to_pandas())


def test_a_figure_has_a_curve_for_each_group_and_lane(swept):
    figure = kuracore.figure(swept, ["groups"])
    for lane, axes in zip((0, 1), figure.axes, strict=True):
        drawn = [line.get_ydata() for line in axes.lines]
        assert np.array_equal(drawn, [swept.columns[f"group_{g}_mean_p"][lane::2] for g in NAMES])
    alone = kuracore.figure(swept, ["group_$x^$_mean_p"])
    alone.canvas.draw()
    assert alone.axes[0].get_title() == "$x^$"


def test_a_cluster_gives_the_same_columns_of_groups(swept, tmp_path):
    with closing(LocalCluster(tmp_path)) as cluster:
        cluster.add_worker()
        remote = kuracore.sweep(SYSTEM, VARY, scheduler=cluster.address)
    assert remote.to_pandas().equals(swept.to_pandas())


def test_a_sweep_with_no_groups_or_network_has_no_columns_for_them(tmp_path):
    kuracore.save(kuracore.sweep(plain([1.0, 2.0]), VARY), tmp_path / "sweep.h5")
    with h5py.File(tmp_path / "sweep.h5") as file:
        assert not {"groups", "mean_p_groups", "average_local_order"} & set(file)

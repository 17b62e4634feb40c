from itertools import permutations

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import kuracore
from kuracore.errors import InputError, Question
from kuracore.readers.trajectories.choices import TrajectoryChoices
from kuracore.readers.trajectories.reader import looks_like_trajectory, trajectory_from_arrays
from tests.printed_runs import phases, system, turning

T, SIGMA = turning()
_, THETA, CIRCLE = phases()


def npz(path, arrays):
    with path.open("wb") as file:
        np.savez(file, **arrays)


def mat5(path, arrays):
    savemat(path, arrays, appendmat=False, do_compression=True)


def hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def mat73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            array = np.ascontiguousarray(np.atleast_2d(array).T)
            is_complex = array.dtype.kind == "c"
            file[name] = array.view([("real", float), ("imag", float)]) if is_complex else array
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.fixture
def saved(tmp_path):
    def saved(write=npz, /, **arrays):
        write(tmp_path / "out", arrays)
        return tmp_path / "out"

    return saved


def from_arrays(t, values, dimension=3, oscillators=5, **choices):
    hint = system(dimension, oscillators)
    return trajectory_from_arrays(t, values, hint, TrajectoryChoices(**choices))


@pytest.mark.parametrize("write", [npz, mat5, hdf5, mat73])
def test_axes_may_be_in_any_order(read, saved, write):
    for order in permutations(range(3)):
        path = saved(write, t=T, sigma=SIGMA.transpose(order))
        reading = read(path)
        assert_array_equal(reading.trajectory.sigma, SIGMA)
        assert_array_equal(reading.trajectory.t, T)
        assert (reading.notices, reading.trajectory.digits) == ((), None)
        assert looks_like_trajectory(path, system(3, 5))


@pytest.mark.parametrize("write", [npz, mat5, hdf5, mat73])
def test_complex_numbers_are_vectors_in_the_plane(read, saved, write):
    z = np.exp(1j * THETA)
    assert_allclose(read(saved(write, t=T, z=z.T), 2).trajectory.sigma, CIRCLE, atol=1e-15)
    assert_allclose(read(saved(write, t=T, z=z.mean(axis=1)), 2).trajectory.p, CIRCLE.mean(axis=1))


@pytest.mark.parametrize(
    ("dimension", "oscillators", "samples"), [(3, 3, 9), (3, 9, 9), (4, 4, 4), (3, 1, 3), (2, 2, 2)]
)
def test_axes_of_equal_length_are_told_apart_or_asked_about(dimension, oscillators, samples):
    t, sigma = turning(dimension, oscillators, samples)
    for order in permutations(range(3)):
        axes = "".join("tnd"[n] for n in order)
        given = from_arrays(t, sigma.transpose(order), dimension, oscillators, axes=axes)
        assert_array_equal(given.trajectory.sigma, sigma)
        if samples == 2:
            with pytest.raises(Question, match="axes = "):
                from_arrays(t, sigma.transpose(order), dimension, oscillators)
        else:
            reading = from_arrays(t, sigma.transpose(order), dimension, oscillators)
            assert_array_equal(reading.trajectory.sigma, sigma)
            assert bool(reading.notices) == (samples == oscillators)


def test_states_that_are_smooth_along_both_axes_are_asked_about():
    t = np.arange(8) * 0.1
    theta = np.add.outer(2 * t, np.linspace(0, 1, 8))
    with pytest.raises(Question) as asked:
        from_arrays(t, theta, 2, 8)
    assert [option.keys["axes"] for option in asked.value.answers] == ["tn", "nt"]


@pytest.mark.parametrize(
    "values",
    [
        SIGMA.reshape(21, 15),
        SIGMA.reshape(21, 15).T,
        SIGMA.swapaxes(1, 2).reshape(21, 15),
        SIGMA.swapaxes(1, 2).reshape(21, 15).T,
        SIGMA.reshape(105, 3),
        SIGMA.swapaxes(0, 1).reshape(105, 3),
        SIGMA.ravel(),
        SIGMA[None],
        np.c_[T, SIGMA.reshape(21, 15)],
    ],
    ids=range(9),
)
def test_flattened_states_are_unfolded(values):
    assert_array_equal(from_arrays(T, values).trajectory.sigma, SIGMA)


def test_an_array_called_sigma_has_our_own_order_if_nothing_else_tells(read, saved):
    t, sigma = turning(2, 2, 2)
    reading = read(saved(t=t, sigma=sigma), 2, 2)
    assert_array_equal(reading.trajectory.sigma, sigma)
    assert "time × oscillator × component" in reading.notices[0]


def test_vectors_that_leave_the_sphere_are_not_normalised():
    growing = SIGMA * np.exp(T)[:, None, None]
    for values in (growing, growing.reshape(21, 15), growing.swapaxes(1, 2).reshape(21, 15)):
        assert_array_equal(from_arrays(T, values).trajectory.sigma, growing)


@pytest.mark.parametrize(
    "arrays",
    [
        {"t": T[:, None], "y": SIGMA.reshape(21, 15), "tspan": [0, 1], "y0": SIGMA[0].ravel()},
        {"sol": {"x": T, "y": SIGMA.reshape(21, 15).T, "solver": "ode45"}},
        {"time": T, "x": SIGMA[..., 0], "y": SIGMA[..., 1], "z": SIGMA[..., 2]},
        {
            "T": 1.0,
            "tt": T,
            "S": SIGMA,
            "p": SIGMA.mean(axis=1),
            "W": np.ones((5, 3, 3)),
            "K": np.eye(3),
        },
        {"data": np.c_[T, SIGMA.reshape(21, 15)]},
        {"t": T} | {f"state{n}": state for n, state in enumerate(SIGMA)},
    ],
    ids=["ode45", "struct", "components", "workspace", "one matrix", "an array for each time"],
)
def test_the_states_and_times_are_found_among_the_variables(read, saved, arrays):
    found = read(saved(mat5, **arrays)).trajectory
    assert_array_equal(found.sigma, SIGMA)
    assert_array_equal(found.t, T)


def test_a_group_for_each_time_is_read_in_the_order_of_their_numbers(read, saved):
    arrays = {f"step_{n}/t": t for n, t in enumerate(T)}
    arrays |= {f"step_{n}/sigma": state for n, state in enumerate(SIGMA)}
    assert_array_equal(read(saved(hdf5, **arrays)).trajectory.sigma, SIGMA)


def test_angles_are_preferred_to_their_rates_and_the_rest_is_named(read, saved):
    reading = read(saved(t=T, theta=THETA, dtheta=THETA / 3, r=T / 2), 2)
    assert_allclose(reading.trajectory.sigma, CIRCLE, atol=1e-15)
    assert "none is read: dtheta, r" in reading.notices[0]


def test_two_arrays_of_angles_are_a_point_in_3d(read, saved):
    theta, phi = np.arccos(SIGMA[..., 2]), np.arctan2(SIGMA[..., 1], SIGMA[..., 0])
    for first, second in permutations([theta, phi]):
        path = saved(t=T, theta=first, phi=second)
        assert_allclose(read(path).trajectory.sigma, SIGMA, atol=1e-12)


def test_two_trajectories_in_one_file_are_asked_about(read, saved):
    path = saved(t=T, euler=SIGMA, rk4=-SIGMA)
    with pytest.raises(Question, match='variable = "rk4"') as asked:
        read(path)
    assert asked.value.where == str(path)
    assert_array_equal(read(path, variable="rk4").trajectory.sigma, -SIGMA)
    with pytest.raises(InputError, match="did you mean 'euler'"):
        read(path, variable="eulre")


def test_an_npy_file_needs_the_interval(read, tmp_path):
    np.save(path := tmp_path / "sigma.npy", SIGMA.T)
    with pytest.raises(InputError, match="`interval`"):
        read(path)
    assert_array_equal(read(path, interval=0.05).trajectory.sigma, SIGMA)
    assert looks_like_trajectory(path, system(3, 5))


def test_a_file_of_another_size_is_read_with_that_size(read, saved):
    assert read(saved(t=T, sigma=SIGMA), 4, 100).trajectory.sigma.shape == (21, 5, 3)
    assert read(saved(t=T, y=THETA), 2, 100).trajectory.sigma.shape == (21, 5, 2)


def test_rows_that_were_never_filled_end_the_trajectory():
    for filling in (np.nan, 0):
        t, sigma = T.copy(), SIGMA.copy()
        sigma[15:] = filling
        found = from_arrays(t, sigma).trajectory
        assert len(found.t) == 15
        assert "t = 0.75" in found.ending


def test_octaves_text_is_read_with_nan(read):
    sigma = np.where((T < 0.5)[:, None, None], SIGMA, np.nan)
    text = "# name: t\n# type: double_range\n# base, limit, increment\n0 1 0.05\n\n"
    text += "# name: s\n# type: matrix\n# ndims: 3\n 21 5 3\n"
    text += "\n".join(map(str, sigma.ravel(order="F").tolist())).replace("nan", "NaN")
    assert_array_equal(read(text).trajectory.sigma, SIGMA[:10])


def test_octaves_hdf5_may_have_the_times_as_a_range(read, tmp_path):
    limits = np.array((0, 1, 0.05), [(name, float) for name in ("base", "limit", "increment")])
    with h5py.File(path := tmp_path / "out.h5", "w") as file:
        for name, kind, value in (("t", "double_range", limits), ("y", "matrix", THETA.T)):
            file[f"{name}/type"], file[f"{name}/value"] = np.bytes_(kind), value
            file[name].attrs["OCTAVE_NEW_FORMAT"] = 1
    assert_allclose(read(path, 2).trajectory.t, T)


@pytest.mark.parametrize("suffix", ["npz", "mat", "h5", "csv"])
def test_a_lane_of_our_own_run_is_read(read, tmp_path, suffix):
    experiment = kuracore.load("fig1b").edit({"system.oscillators": 5, "run.duration": 0.2})
    run = kuracore.run(experiment, trajectories=True)
    kuracore.save(run, path := tmp_path / f"run.{suffix}", trajectories=True)
    if suffix == "csv":
        assert_array_equal(read(path, variable="lane.2").trajectory.p, run.p[1])
        path = tmp_path / "run-oscillators.csv"
    with pytest.raises(Question, match="Which lane") as asked:
        read(path)
    found = read(path, **asked.value.answers[1].keys).trajectory
    assert_array_equal(found.sigma, run.sigma[1])
    assert_array_equal(found.t, run.t)


@pytest.mark.parametrize(
    ("t", "values", "reason"),
    [
        (T[:-1], SIGMA, "has 20 times, but no axis of its 21×5×3 numbers"),
        (T[:1], SIGMA[:1], "two samples or more"),
        (SIGMA, SIGMA, "t: is no list of times"),
        (T, [[1, 2], [3]], "rows of different lengths"),
        (T, "sigma", "must be an array of numbers"),
        (T, np.ones((21, 2, 5, 3)), "more axes"),
    ],
    ids=range(6),
)
def test_arrays_that_are_no_trajectory_are_refused(t, values, reason):
    with pytest.raises(InputError, match=reason):
        from_arrays(t, values)


@pytest.mark.parametrize(
    ("choices", "reason"),
    [
        ({"intervall": 1}, "did you mean 'interval'"),
        ({"interval": 0}, "above 0"),
        ({"axes": "txy"}, "letters t, n and d"),
        ({"layout": "angle"}, "did you mean 'angles'"),
        ({"degrees": "yes"}, "true or false"),
        ({"columns": [0]}, "position from 1"),
    ],
)
def test_a_bad_choice_is_refused(choices, reason):
    with pytest.raises(InputError, match=reason):
        TrajectoryChoices.from_dict(choices)

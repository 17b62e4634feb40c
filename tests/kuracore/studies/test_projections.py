import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm, null_space
from scipy.stats import special_ortho_group

from kuracore.model.motion import normalised
from kuracore.model.planes import antisymmetric
from kuracore.plots.spheres import projections

POLES = [-4, -3, -2, -1, 1, 2, 3, 4]


@given(st.integers(0, 9999), st.floats(0.05, np.pi / 2), st.sampled_from(POLES))
def test_stereographic_projection_takes_circles_to_circles(seed, size, pole):
    centre, a, b, _ = special_ortho_group.rvs(4, random_state=seed)
    angle = np.linspace(0, 6, 30)[:, None]
    circle = np.cos(size) * centre + np.sin(size) * (np.cos(angle) * a + np.sin(angle) * b)
    image = projections.stereographic(circle, pole)
    image -= image.mean(axis=0)
    _, spread, directions = np.linalg.svd(image)
    assert spread[2] < 1e-11 * spread[0]  # it is flat
    flat = image @ directions[:2].T / spread[0]
    design = np.column_stack([flat, np.ones(30)])
    squares = (flat**2).sum(axis=1)
    assert design @ np.linalg.lstsq(design, squares)[0] == pytest.approx(squares, abs=1e-10)


@pytest.mark.parametrize("pole", POLES)
def test_the_pole_and_points_near_it_go_far_out_but_stay_finite(pole):
    top = np.sign(pole) * np.eye(4)[abs(pole) - 1]
    angles = np.array([np.pi, np.pi / 2, 0.01, 1e-9, 0])[:, None]
    image = projections.stereographic(np.cos(angles) * top + np.sin(angles) * np.roll(top, 1), pole)
    distances = np.linalg.norm(image, axis=1)
    assert distances[:4] == pytest.approx([0, 1, 1 / np.tan(0.005), 2e9], rel=1e-12, abs=1e-15)
    assert 1e12 < distances[4] < np.inf


@given(st.floats(-3.1, 3.1), st.floats(-0.99, 0.99))
def test_the_map_gives_equal_areas_equal_room(longitude, height):
    def image(longitude, z):
        ring = np.sqrt(1 - z * z)
        return projections.equal_area(
            np.array([ring * np.cos(longitude), ring * np.sin(longitude), z])
        )

    d = 1e-6
    east = image(longitude + d, height) - image(longitude - d, height)
    north = image(longitude, height + d) - image(longitude, height - d)
    # The ellipse's area, 2π, over the sphere's, 4π.
    assert np.linalg.det([east, north]) / (2 * d) ** 2 == pytest.approx(0.5, rel=1e-5)


@pytest.mark.parametrize(
    ("n", "a", "b"), [(0, 0, 1), (1, 0, 2), (2, 0, 3), (3, 1, 2), (4, 1, 3), (5, 2, 3)]
)
def test_each_of_the_six_angles_turns_its_own_plane(n, a, b):
    generator = np.zeros((4, 4))
    generator[b, a], generator[a, b] = 0.7, -0.7
    assert projections.plane_turns(tuple(0.7 * np.eye(6)[n])) == pytest.approx(expm(generator))


def test_principal_axes_find_the_cloud_and_never_flip():
    random = np.random.default_rng(0)
    cloud, axes = random.normal(size=(300, 8)), None
    W = antisymmetric(random.normal(size=28))
    for t in np.linspace(0, 6, 600):
        # The cloud turns, and its third and fourth longest directions trade places.
        scales = [3, 2, 1 + 0.8 * np.cos(t), 1, 0.1, 0.1, 0.1, 0.1]
        points = (cloud * scales) @ expm(0.3 * t * W)
        before, axes = axes, projections.principal_axes(points, axes)
        assert axes @ axes.T == pytest.approx(np.eye(3), abs=1e-12)
        assert before is None or (axes * before).sum(axis=1).min() > 0.9
    best = (np.linalg.svd(points)[1][:3] ** 2).sum()
    assert ((points @ axes.T) ** 2).sum() > 0.99 * best


@pytest.mark.parametrize("dimension", [2, 4, 7])
def test_spin_and_carrying_are_the_rotations_they_claim(dimension):
    random = np.random.default_rng(0)
    omega = random.normal(size=dimension * (dimension - 1) // 2)
    assert projections.spin(omega, np.array([1.5]))[0] == pytest.approx(
        expm(1.5 * antisymmetric(omega))
    )
    a, b = normalised(random.normal(size=(2, dimension)))
    rotation = projections.carrying(3 * a, b / 2)
    assert rotation @ a == pytest.approx(b)
    assert rotation @ rotation.T == pytest.approx(np.eye(dimension))
    assert np.linalg.det(rotation) == pytest.approx(1)
    others = null_space([a, b])  # the smallest rotation turns only the plane of a and b
    assert rotation @ others == pytest.approx(others)

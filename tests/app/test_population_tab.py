"""The tab Population and the density on the spheres, as a user works them."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

import kuracore
from tests.app.user import LEFT, name_file
from tests.kuracore.plots.test_population import RK4, densities, system

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")


def charts(user):
    area = user.window.tabs.page("population").area.charts
    return area.view.charts if area else []


def test_the_first_screen_has_no_tab_population_and_counts_nothing(launch):
    user = launch("fig1b")
    user.go_to(0.5)
    assert not user.has_tab("population")
    assert user.window.spheres.scene.counted is None
    assert set(user.frame.measured) == {"step", "rejected"}


def test_all_oscillators_are_copied_only_while_something_counts_them(launch):
    user = launch(system(5003, 3, integrator=[RK4]))
    user.go_to(0.5)
    user.wait_for(lambda: "density of all 5,003" in user.window.spheres.scene.caption)
    user.open_panel("Spheres")
    user.choose("view.population.draw", "Dots")
    user.settle()
    assert user.frame.packed is None
    user.choose("view.population.draw", "Density")
    user.wait_for(lambda: user.frame.packed)
    user.window.spheres.hide()
    user.go_to(0.7)
    assert user.frame.packed is None


def test_the_phases_follow_a_scrub_a_switch_and_steering(launch, tmp_path):
    view = {"tab": "population", "population": {"plots": ["phases", "phases-time"]}}
    user = launch(system(5003, view=view, integrator=[RK4]))

    def shows(sample, relative):
        run = kuracore.run(user.experiment, trajectories=True)
        z = run.sigma[0] @ [1, 1j] * (np.conj(run.p[0] @ [1, 1j])[:, None] if relative else 1)
        expected = densities(z, 36)

        def matches():
            if len(charts(user)) < 2 or charts(user)[1].image.values.shape != (36, 10):
                return False
            now, image = charts(user)[0].traces[1].y[::2], 10 ** charts(user)[1].image.values
            return np.allclose(now, expected[sample]) and np.allclose(image, expected[1:].T)

        user.wait_for(matches)
        return expected

    user.go_to(1)
    user.go_to(0.4)
    shows(4, False)
    user.tick("view.population.relative")
    user.settle()
    user.document.edit({"coupling.k": 7})
    assert user.experiment.change
    user.go_to(1)
    expected = shows(10, True)
    name_file(tmp_path / "numbers.npz")
    user.click("population numbers")
    user.wait_for((tmp_path / "numbers.npz").exists)
    exported = np.load(tmp_path / "numbers.npz")["phases_time_density"]
    assert exported.shape == (1, 10, 36)
    assert exported[0] == pytest.approx(expected[1:])


def test_clicks_with_shift_follow_several_and_their_plot_follows_suit(launch):
    start = {"kind": "table", "values": [[1, 0], [0, 1], [-1, 0], [0, -1]]}
    view = {"tab": "population", "population": {"plots": ["followed"]}}
    user = launch(system(4, view=view, initial=start, coupling__k=0, integrator=[RK4]))
    user.go_to(1)
    run = kuracore.run(user.experiment, trajectories=True)

    def click(oscillator, modifier=Qt.KeyboardModifier.ShiftModifier):
        user.pixels()
        (cell,) = user.window.spheres.cells
        place = cell.pixels(cell.picture.oscillators[0, oscillator - 1, :2]).astype(int).tolist()
        QTest.mouseClick(user.window.spheres, LEFT, modifier, QPoint(*place))

    def shows(*numbers):
        labels = [f"{n}: ω = {run.omega[n - 1, 0]:.3g}".replace("-", "−") for n in numbers]
        plots = user.window.tabs.page("population").area.time_plots
        user.wait_for(lambda: plots.charts and list(plots.charts[0].names.values()) == labels)
        ends = [curve.getData()[1][-1] for curve in plots.plots["followed"].lanes.values()]
        assert np.allclose(ends, np.angle(run.final[0, np.array(numbers) - 1] @ [1, 1j]))

    click(3, Qt.KeyboardModifier.NoModifier)
    click(1)
    shows(3, 1)
    click(3)
    shows(1)
    user.type("followed oscillators", "4, 2")
    shows(4, 2)
    user.type("followed oscillators", "4, 5")
    assert "from 1 to 4" in user.window.tabs.page("population").fault.text()


def test_choosing_bimodal_in_the_panel_gives_two_humps(launch):
    user = launch(system(2000, frequencies__width=1, frequencies__mean=0, integrator=[RK4]))
    user.open_panel("Frequencies W")
    user.choose("frequencies.kind", "Bimodal")
    omega = user.experiment.frequencies.draw(user.experiment.population)
    left, middle, right = np.histogram(omega, [-3.75, -1.25, 1.25, 3.75])[0]
    assert middle < min(left, right) / 2

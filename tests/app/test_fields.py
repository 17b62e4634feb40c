"""Every field of the schema can be set through the widgets, and gives kuracore's result."""

import math

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

import kuracore
from kuracore.experiment.keys import Timing
from kuracore.experiment.lanes import OWN_KEYS, Integrator
from kuracore.experiment.paths import plain, value_at
from kuracore.experiment.sweep_settings import SweepSettings
from kuracore.experiment.view_settings import ViewSettings
from kuracore.model.coupling import Coupling
from kuracore.model.forcing import Forcing
from kuracore.model.frequencies import Frequencies
from kuracore.model.noise import Noise
from kuracore.model.section import System
from kuracore.model.starts import Start
from tests.app.user import LEFT

SMALL = {"system.oscillators": 3, "run.duration": 1}
PANELS = {
    "coupling": "Coupling K",
    "frequencies": "Frequencies W",
    "initial": "Start",
    "forcing": "Forcing F",
    "noise": "Noise",
    "integrator": "Integrators",
    "view": "Spheres",
}
ON_A_NETWORK = {  # for the kinds that need one, or groups
    "system.oscillators": 4,
    "network": {"kind": "lattice"},
    "groups": {"sizes": [2, 2]},
    "integrator": [{"method": "rk4", "dt": 0.05}],
}
NEEDING_A_NETWORK = ("frequencies groups", "frequencies degree", "initial groups", "initial spiral")
FAMILIES = {"coupling": Coupling, "frequencies": Frequencies, "initial": Start, "forcing": Forcing}


def typed(path, text, value):
    return lambda user: user.type(path, text), path, value


def chosen(path, text, value, position=0):
    return lambda user: user.choose(path, text, position), path, value


def ticked(path, value):
    return lambda user: user.tick(path), path, value


def cell(path, text, value):
    def read(experiment):
        return plain(value_at(experiment, path))[1][2]

    return lambda user: user.type_in_cell(path, 1, 2, text), path, value, read


def hide_first_lane(user):
    lanes = user.find("lanes")
    tick = lanes.visualItemRect(lanes.item(0)).topLeft() + QPoint(10, 8)
    QTest.mouseClick(lanes.viewport(), LEFT, pos=tick)


def key(code):
    return lambda user: QTest.keyClick(user.window.spheres, code)


def kind_edits(section, kind, dimension):
    """What to do to each field of a kind."""
    known = {
        "matrix": cell("coupling.matrix", "2.6*cos(0.5)", 2.6 * math.cos(0.5)),
        "values": cell(f"{section}.values", "pi/4", math.pi / 4),
        "sampling": chosen("frequencies.sampling", "At quantiles", "even"),
        "direction": typed("initial.direction.2", "-3", -3),
        "vector": typed("forcing.vector.3", "0,25", 0.25),
        "plane": chosen("forcing.plane", "3", [1, 3], position=1),
        "components": typed("forcing.components.2", "sin(3*t)", "sin(3*t)"),
        "twists": typed("initial.twists", "-2", -2),
        "arms": typed("initial.arms", "2", 2),
    }
    names = kind.names(dimension) if hasattr(kind, "names") else list(kind.model_fields)[1:]
    names = [name for name in names if name not in ("groups", "parts", "names")]
    plain_edits = {
        name: typed(f"{section}.{name}", f"0.{n}7", float(f"0.{n}7"))
        for n, name in enumerate(names)
    }
    choose = chosen(f"{section}.kind", kind.label, kind.model_fields["kind"].default)
    return [choose, *(known.get(name, plain_edits[name]) for name in names)]


CASES = {
    f"{section} {name}": ("fig1d", kind_edits(section, kind, 3))
    for section, family in FAMILIES.items()
    for name, kind in family.kinds.items()
    if (section, name) != ("coupling", "groups")
} | {
    "4D blocks": ("fig3", kind_edits("coupling", Coupling.kinds["blocks"], 4)),
    "system": (
        "fig1d",
        [
            typed("system.dimension", "4", 4),
            typed("system.oscillators", "1,200", 1200),
            typed("system.seed", "9007199254740993", 9007199254740993),
            (lambda user: user.tick("no end"), "run.duration", math.inf),
            typed("run.duration", "0,7", 0.7),
            typed("run.sample_every", "1e-2", 0.01),
            typed("title", "A <b>title", "A <b>title"),
            typed("note", "Watch this.", "Watch this."),
        ],
    ),
    "noise": (
        "fig1d",
        [
            typed("noise.strength", "0,2", 0.2),
            typed("noise.step", "0.02", 0.02),
            ticked("noise.common", True),
            typed("noise.realisation", "7", 7),
            (lambda user: user.click("another path"), "noise.realisation", 8),
        ],
    ),
    "lanes": (
        "fig1d",
        [
            typed("integrator.1.dt", "1e-4", 1e-4),
            ticked("integrator.1.renormalise", False),
            chosen("integrator.1.method", "Rotation", "rotation"),
            (
                lambda user: user.choose("integrator.1 adaptive", "Adaptive"),
                "integrator.1.tolerance",
                1e-6,
            ),
            typed("integrator.1.tolerance", "1e-5", 1e-5),
            typed("integrator.1.max_dt", "0.02", 0.02),
            typed("integrator.1.name", "Mine", "Mine"),
            (lambda user: user.click("Reference"), "integrator.4.reference", True),
            (hide_first_lane, "integrator.1.hidden", True),
        ],
    ),
    "sweep": (
        "forced",
        [
            (lambda user: user.click("Theory"), "view.theory", False),
            (lambda user: user.command("tab sweep"), "view.tab", "sweep"),
            (lambda user: user.type("sweep.vary.1", "1,2"), "sweep.vary", ["coupling.k=1,2"]),
            typed("sweep.seeds", "3", 3),
            typed("sweep.transient", "0.5", 0.5),
            ticked("sweep.hysteresis", True),
            (lambda user: user.pick(user.find("sweep quantity"), "mean p₂"), "sweep.show", "p2"),
            (
                lambda user: user.pick(user.find("sweep quantity"), "mean norm defect"),
                "sweep.observables",
                ["norm"],
            ),
            typed("sweep.observables", "step, axis", ["step", "axis"]),
        ],
    ),
    "view": (
        "fig2",
        [
            (lambda user: user.click("p4"), "view.plots", ["p3", "p2", "p4"]),
            (lambda user: user.command("faster"), "view.speed", 1),
            chosen("view.pole", "σ₂ = +1", 2),
            typed("view.turns.3", "0.5", 0.5),
            chosen("view.projection", "Three axes", "orthographic"),
            chosen("view.axes", "4", [4, 2, 3]),
            chosen("view.colour", "Coordinate", "coordinate"),
            chosen("view.coordinate", "σ₃", 3),
            chosen("view.turn_with", "Mean frequency", "frequency"),
            typed("view.follow", "1", 1),
            ticked("view.trails", True),
            ticked("view.overlay", True),
            ticked("view.guides", False),
            ticked("view.ghosts", False),
            (lambda user: user.command("tab errors"), "view.tab", "errors"),
            (lambda user: user.click("error step"), "view.errors", ["largest", "norm", "step"]),
            (key(Qt.Key.Key_Left), "view.azimuth", round(ViewSettings().azimuth + 0.12, 3)),
            (key(Qt.Key.Key_Down), "view.elevation", round(ViewSettings().elevation + 0.12, 3)),
            (key(Qt.Key.Key_Plus), "view.zoom", 1.12),
        ],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_fields_are_set_through_the_widgets(launch, case):
    preset, edits = CASES[case]
    experiment = kuracore.load(preset)
    small = SMALL | ON_A_NETWORK if case in NEEDING_A_NETWORK else SMALL
    user = launch(experiment if preset == "fig2" else experiment.edit(small))
    user.open_panel(PANELS.get(edits[0][1].split(".")[0], "System"))
    for act, path, value, *reader in edits:
        act(user)
        found = reader[0](user.experiment) if reader else plain(value_at(user.experiment, path))
        assert found == value, path
    user.assert_run_equals_kuracores()
    user.pixels()


SET_IN_OTHER_TESTS = {  # those of networks, terms, the tabs, own methods and trajectories
    *(f"integrator.{key}" for keys in OWN_KEYS.values() for key in keys),
    *("network", "groups", "forcing.groups", "frequencies.parts", "initial.parts"),
    *("view.network", "view.patterns", "view.population", "view.follow_also"),
    *("kept", "frequencies.names", "initial.names"),
    *("parameters", "term", "higher_order", "triangles", "coupling.parts"),
    *("delay", "integrator.delays", "measured", "time_unit"),
    *("inertia", "branch", "sweep.longer", "sweep.refine", "sweep.seeded"),
    *("run.max_sample_every", "system.start_seed"),  # only presets, files and sweeps set them
}


def test_the_cases_reach_every_field_of_the_schema():
    reached = {
        ".".join(key for key in edit[1].split(".") if not key.isdigit())
        for _, edits in CASES.values()
        for edit in edits
    }
    sections = [
        ("system", System),
        ("run", Timing),
        ("noise", Noise),
        ("integrator", Integrator),
        ("view", ViewSettings),
        ("sweep", SweepSettings),
    ]
    sections += [
        (name, kind) for name, family in FAMILIES.items() for kind in family.kinds.values()
    ]
    fields = {f"{name}.{field}" for name, section in sections for field in section.model_fields}
    # `format` is not the user's to set, and `change` comes of steering, which has its own tests.
    whole = kuracore.Experiment.model_fields.keys() - {name for name, _ in sections}
    assert reached == (fields | whole) - {"format", "change"} - SET_IN_OTHER_TESTS

"""`figure` and `film`: results drawn with matplotlib."""

import io
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack
from weakref import WeakKeyDictionary

from numpy.typing import NDArray

from kuracore.api.branching import Branch, branch_of
from kuracore.api.comparing import compare, notify_of_runs_left_out, with_curves_for_panels
from kuracore.api.converging import Convergence, study_of
from kuracore.api.lyapunov_exponents import Lyapunov, chaos_of, panels_to_draw
from kuracore.api.reporting import Progress, Report, reporting_to, stop_in_words
from kuracore.api.running_for_figures import run_for_panels, takes_steps, usual_panels
from kuracore.api.sweep_result import Sweep, results_of
from kuracore.errors import InputError, notify, suggest
from kuracore.experiment.allowed_code import code_allowed
from kuracore.experiment.schema import Experiment
from kuracore.files.atomic import check_format, check_writable
from kuracore.files.carried_experiment import MOST_IN_A_FIGURE, replacing_results
from kuracore.files.figure_files import (
    MOVING,
    STILL,
    check_figure_output,
    make_figure,
    with_spare_fonts,
    write_figure,
)
from kuracore.files.figure_metadata import description_of, layout_to_follow
from kuracore.files.plot_numbers import check_has_numbers, numbers_of
from kuracore.plots.catalogue import TABS, studies_of
from kuracore.plots.figure_data import FigureData
from kuracore.plots.figures.layout import WIDTHS, Layout
from kuracore.plots.studies.branch import belongs_with
from kuracore.plots.studies.convergence import panels_of_study, usual_panels_of_study
from kuracore.plots.studies.sweep import OF_A_COLUMN
from kuracore.simulation.snapshot import Snapshot
from kuracore.studies.runs.run import Run, snapshot_of
from kuracore.studies.sweeps.results import SweepResults
from kuracore.studies.verdicts.step_warnings import warnings_of_run
from kuracore.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOTEBOOK_DPI = 150
# What `save_figure` writes into the file of a figure that `figure` made.
_DESCRIPTIONS: "WeakKeyDictionary[Figure, tuple[str, Experiment]]" = WeakKeyDictionary()


class LayoutOptions(TypedDict, total=False):
    width: float | Literal["one", "two"]
    columns: int
    aspect: float
    font_size: float
    dpi: int
    start: float
    end: float
    lanes: Iterable[int]
    letters: bool
    font: Literal["sans", "serif"]
    axes: Mapping[str, Mapping[str, Any]]


def figure(
    result: Run | Sweep | Convergence | Lyapunov | Branch | Experiment | Sequence[Any],
    panels: Iterable[str] | None = None,
    *,
    at: float | None = None,
    pyplot: bool = False,
    progress: Progress = None,
    allow_code: bool = False,
    like: str | os.PathLike[str] | None = None,
    **layout: Unpack[LayoutOptions],
) -> "Figure":
    """A matplotlib Figure of a run, a sweep or a study's result. An experiment is run first.

    A list of runs is drawn as `compare` gives it: the last on top, and the others paler. A list
    of a sweep and a branch draws the branch over the sweep.

    panels     of a run, such as "spheres", "p3", "p1xp2" or "error-drift"; of a sweep, columns
               such as "std_p"; of a study, "order" and "cost", and with noise "strong" and
               "weak". By default, the usual ones.
    at         the moment of the spheres and the step; by default, the end
    like       a PDF, SVG or PNG of ours, whose panels, moment and layout hold unless given here
    pyplot     hand the figure to pyplot, so that `plt.show()` shows it
    progress   True for a bar, or a function that is called now and then with the share done
    allow_code let a lane run the Python code of a file, if the panels need more than the result has
    layout     width ("one" or "two" columns, or millimetres), columns, aspect, font_size, dpi,
               start, end, lanes (counted from 1), letters, font ("sans" or "serif"), and axes: for
               each panel, any of title, xlim, xlabel, xscale, the same for y, and for colours clim
               and cscale, as in axes={"p3": {"ylim": (0, 1), "xlabel": "time"}}
    """
    names, stored = _listed(panels), None if like is None else layout_to_follow(Path(like))
    if stored:
        names = list(stored.layout.panels) if names is None else names
        at = stored.at if at is None else at
    known, earlier = dict[str, Any](), None
    if isinstance(result, list | tuple) and set(map(type, result)) == {Sweep, Branch}:
        result, known["sweep"] = _branch_over_sweep(result)
    elif isinstance(result, list | tuple):
        result = compare(result, progress=progress, allow_code=allow_code)
    if isinstance(result, Sweep | Convergence | Lyapunov | Branch):
        experiment, names = _of_study(result, names, known)
    else:
        experiment, earlier = _run_to_draw(
            result, "a Run, a Sweep, a Convergence, a Lyapunov, a Branch"
        )
        names = usual_panels(experiment) if names is None else names
    chosen = _layout(experiment, names, layout, stored.layout if stored else None)
    steps = takes_steps(experiment, chosen.panels, earlier, at, known)
    permission = code_allowed(experiment, allow_code) if steps else nullcontext()
    with permission, reporting_to(progress) as report:
        experiment = with_curves_for_panels(experiment, chosen.panels, report, allow_code)
        data = figure_data(experiment, chosen, report, earlier, at, known)
    drawn = make_figure(data, chosen)
    _DESCRIPTIONS[drawn] = description_of(data, chosen), data.experiment
    # A notebook knows how to show a Figure only once pyplot has made one.
    drawn._repr_png_ = partial(_as_png, drawn)  # type: ignore[attr-defined]
    if pyplot:
        import matplotlib.pyplot as plt

        plt.figure(FigureClass=lambda **_: drawn)  # type: ignore[arg-type]
    return drawn


def _branch_over_sweep(results: Sequence[Any]) -> tuple[Branch, SweepResults]:
    """Tell the branch from the sweep, and refuse them unless they belong on one plot."""
    branch, *others, sweep = sorted(results, key=lambda each: isinstance(each, Sweep))
    if others or not belongs_with(branch_of(branch), results_of(sweep)):
        raise InputError("result", "needs one sweep and one branch, of one equation and parameter")
    return branch, results_of(sweep)


def _of_study(
    result: Sweep | Convergence | Lyapunov | Branch, names: list[str] | None, known: dict[str, Any]
) -> tuple[Experiment, list[str]]:
    """Put a study's result among the `known`, and return the experiment and the panels to draw."""
    if isinstance(result, Sweep):
        known["sweep"] = results_of(result)
        return _showing(result, names)
    if isinstance(result, Lyapunov):
        known["chaos"] = chaos_of(result)
        return result.experiment, panels_to_draw(result, names)
    if isinstance(result, Branch):
        found = known["branch"] = branch_of(result)
        possible, kind = list(TABS["branch"].panels())[not found.path :], "this steady state"
        usual = ["branch"] if found.path else possible
    else:
        study = known["convergence"] = study_of(result)
        possible, kind = list(panels_of_study(study)), "a convergence study"
        usual = usual_panels_of_study(study)
    if any(name not in possible for name in names or ()):
        raise InputError("panels", f"{kind} has only {' and '.join(possible)}")
    return result.experiment, usual if names is None else names


def film(
    result: Run | Experiment,
    path: str | os.PathLike[str],
    panels: Iterable[str] | None = None,
    *,
    frames: int = 100,
    progress: Progress = None,
    allow_code: bool = False,
    **layout: Unpack[LayoutOptions],
) -> None:
    """Write a run as a GIF or MP4 film of so many frames. The other arguments are `figure`'s.

    By default it shows the spheres and the usual plots.
    """
    experiment, earlier = _run_to_draw(result, "a Run")
    if not isinstance(frames, int):
        raise InputError("frames", f"must be a whole number, not {frames!r}")
    check_format(Path(path), MOVING)
    check_figure_output(Path(path), frames)
    names = _listed(panels)
    if names is None:
        names = ["spheres", *usual_panels(experiment)]
    chosen = _layout(experiment, names, layout)
    with code_allowed(experiment, allow_code), reporting_to(progress) as report:
        experiment = with_curves_for_panels(experiment, chosen.panels, report, allow_code)
        data = figure_data(experiment, chosen, report, earlier)
        for share in write_figure(data, chosen, Path(path), frames):
            report(share)


def plot_numbers(
    result: Run | Experiment,
    panel: str,
    *,
    at: float | None = None,
    progress: Progress = None,
    allow_code: bool = False,
    **layout: Unpack[LayoutOptions],
) -> dict[str, NDArray[Any]]:
    """The arrays that a panel draws, by name. The arguments are `figure`'s.

    panel   "space-time", "groups", "local-order", "local-profile", "frequencies" or "coherence";
            "phases", "phases-time", "phase-frequency", "psi", "followed", "moments" or "spectrum";
            or "spheres", if they are drawn as a density
    """
    experiment, earlier = _run_to_draw(result, "a Run")
    chosen = _layout(experiment, [panel], layout)
    check_has_numbers(chosen.panels)
    steps = takes_steps(experiment, chosen.panels, earlier, at)
    permission = code_allowed(experiment, allow_code) if steps else nullcontext()
    with permission, reporting_to(progress) as report:
        data = figure_data(experiment, chosen, report, earlier, at)
    (numbers,) = numbers_of(data, chosen).values()
    return {name: values for name, (_, values) in numbers.items()}


def figure_data(
    experiment: Experiment,
    layout: Layout,
    report: Report,
    earlier: Snapshot | None = None,
    at: float | None = None,
    results: Mapping[str, Any] | None = None,
) -> FigureData:
    """Compute what the panels need. Steps that are too long and lanes that stop give a Notice."""
    of_the_run = not studies_of(layout.panels) <= {"sweep", "convergence", "branch"}
    if of_the_run:
        for warning in warnings_of_run(experiment):
            notify(warning)
    data = run_for_panels(experiment, layout.panels, report, earlier, at, results)
    if of_the_run:
        notify_of_runs_left_out(data, layout)
    for n, stop in enumerate(data.frame.stops):
        if stop and of_the_run:
            notify(stop_in_words(experiment, n, stop))
    return data


def save_figure(drawn: "Figure", path: Path) -> None:
    """Save the figure as it now is. One from `figure` carries its experiment and layout."""
    import matplotlib

    if path.suffix.lower() in MOVING:
        raise InputError(str(path), "a figure stands still; `film` writes a run as a film")
    check_format(path, STILL)
    check_writable(path)
    kind, content = path.suffix.lower()[1:], io.BytesIO()
    metadata = {"Software" if kind == "png" else "Creator": f"Kurascope {__version__}"}
    description, experiment = _DESCRIPTIONS.get(drawn, ("", None))
    if description:
        metadata["Subject" if kind == "pdf" else "Description"] = description
    # Text stays text, and a user's settings do not change the size.
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none", "savefig.bbox": None}):
        drawn.savefig(content, format=kind, metadata=metadata, dpi="figure")
    with replacing_results(path, experiment, MOST_IN_A_FIGURE) as temporary:
        temporary.write_bytes(with_spare_fonts(content.getvalue(), path))


def _as_png(drawn: "Figure") -> bytes:
    content = io.BytesIO()
    drawn.savefig(content, format="png", dpi=_NOTEBOOK_DPI)
    return content.getvalue()


def _listed(panels: Iterable[str] | None) -> list[str] | None:
    if panels is None:
        return None
    return [panels] if isinstance(panels, str) else list(panels)


def _run_to_draw(result: object, others: str) -> tuple[Experiment, Snapshot | None]:
    if isinstance(result, Run):
        return result.experiment, snapshot_of(result)
    if isinstance(result, Experiment):
        return result, None
    raise InputError("result", f"must be {others} or an Experiment, not {type(result).__name__}")


def _showing(sweep: Sweep, panels: list[str] | None) -> tuple[Experiment, list[str]]:
    """Return the experiment and the panels for these columns. One alone is the panel "sweep"."""
    names, given = results_of(sweep).quantities(), ["sweep"] if panels is None else panels
    for panel in given:
        if panel not in ("sweep", *names) and not str(panel).startswith(OF_A_COLUMN):
            reason = f"this sweep has no column '{panel}' to plot; {suggest(str(panel), names)}"
            raise InputError("panels", reason)
    if len(given) == 1 and given[0] in names:
        return sweep.experiment.edit({"sweep.show": given[0]}), ["sweep"]
    return sweep.experiment, [OF_A_COLUMN + each if each in names else each for each in given]


def _layout(
    experiment: Experiment, panels: list[str], options: LayoutOptions, like: Layout | None = None
) -> Layout:
    given: dict[str, Any] = {**options, "panels": panels}
    if isinstance(width := given.get("width"), str):
        given["width"] = WIDTHS.get(width.lower(), width)
    if isinstance(given.get("lanes"), Iterable):
        given["lanes"] = list(given["lanes"])
    layout = like.updated(given) if like else Layout.from_dict(given)
    layout.check(experiment)
    return layout

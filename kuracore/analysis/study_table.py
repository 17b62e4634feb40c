"""A convergence study as rows of a table. A cell that does not apply to a row is left out."""

from typing import Any

from kuracore.analysis.convergence import Series, Study
from kuracore.analysis.path_statistics import Estimate
from kuracore.analysis.white_noise import STATISTICS, MethodErrors, WhiteNoiseStudy

Row = dict[str, Any]

_USUAL = ["method", "tolerance", "dt", "error", "seconds", "steps", "fitted", "order"]


def study_columns(study: Study) -> list[str]:
    if not study.noise_step:
        return _USUAL
    names = [*_USUAL, "noise_step", "paths"]
    if study.white and study.white.methods:
        for kind in ("strong", *(f"bias_{name}" for name in STATISTICS)):
            names += [kind + end for end in ("", "_se", "_fitted", "_order", "_order_se")]
    return names


def study_rows(study: Study) -> list[tuple[str, list[Row]]]:
    """For each series its name and its rows; those in white noise come last."""
    found = [(series.name, _on_own_path(study, series)) for series in study.series]
    if white := study.white:
        for series in study.white_series:
            if errors := white.methods.get(series.method):
                found.append(
                    (f"{series.method}, white noise", _in_white_noise(white, series, errors))
                )
    return found


def _on_own_path(study: Study, series: Series) -> list[Row]:
    return [
        {
            "method": series.method,
            "tolerance": trial.lane.tolerance,
            "dt": trial.mean_step,
            "error": trial.error,
            "seconds": trial.seconds,
            "steps": trial.steps,
            "fitted": trial in study.fitted(series),
            "order": study.order(series),
            "noise_step": study.noise_step,
            "paths": 1,
        }
        for trial in series.trials
    ]


def _with_error(name: str, estimate: Estimate | None) -> Row:
    return {name: estimate.value, f"{name}_se": estimate.error} if estimate else {}


def _in_white_noise(white: WhiteNoiseStudy, series: Series, errors: MethodErrors) -> list[Row]:
    """`seconds` and `steps` are those of one path. What does not converge has no order."""
    curves = {"strong": (errors.strong, errors.converges())}
    curves |= {f"bias_{name}": (c, errors.converges(name)) for name, c in errors.weak.items()}
    rows = []
    for n, dt in enumerate(errors.strong.steps):
        row: Row = {
            "method": series.method,
            "dt": dt,
            "seconds": errors.seconds[n],
            "steps": round(white.experiment.run.duration / dt),
            "fitted": False,
            "noise_step": white.noise_step,
            "paths": errors.paths,
        }
        for name, (curve, converges) in curves.items():
            row |= _with_error(name, curve.points[n])
            row |= _with_error(f"{name}_order", curve.order if converges else None)
            row[f"{name}_fitted"] = converges and n in curve.fitted
        rows.append(row)
    return rows

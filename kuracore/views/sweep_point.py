"""The run behind a point of a sweep, under a title and a note that say which point it is."""

from kuracore.experiment.schema import Experiment
from kuracore.notation import short
from kuracore.sweeps.results import SweepResults
from kuracore.sweeps.rows import Entry
from kuracore.views.sweep_results import symbols_of


def experiment_behind(results: SweepResults, entry: Entry) -> Experiment:
    plan, symbols = results.plan, symbols_of(results.plan)
    values = (short(value).replace("-", "−") for value in results.values(entry.point).values())
    parts = [f"{symbol} = {value}" for symbol, value in zip(symbols, values, strict=True)]
    where = ", ".join(parts)
    title = f"Run at {where}"
    if plan.sweep.hysteresis:
        where += f" on the way {plan.direction(entry.point)}"
        title = ", ".join([f"Run through {symbols[0]} and back", *parts[1:]])
    note = f"The sweep's run at {where} with seed {entry.point.seed}: "
    note += (
        f"{entry.average.fault}."
        if entry.average.fault
        else f"mean |p| = {entry.average['mean_p']:.4f}."
    )
    return plan.experiment_of(entry.run).edit({"title": title, "note": note})

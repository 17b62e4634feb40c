"""Say what the network in a file or an experiment is, and write it as a file."""

import argparse
import os
from pathlib import Path
from typing import Any

from kuracore.api.writing import save
from kuracore.cli.options import add_experiment, assignment, chosen_experiment
from kuracore.errors import InputError
from kuracore.experiment.attachments.table_network import TableNetwork
from kuracore.experiment.presets import blank
from kuracore.experiment.schema import Experiment
from kuracore.files.atomic import check_output
from kuracore.files.network_export import NETWORK_FORMATS
from kuracore.files.opening import holds_only_tables
from kuracore.model.networks.kinds import DividedNetwork
from kuracore.readers.networks.account import divisor_account, graph_account
from kuracore.readers.tables.variables import listed
from kuracore.summaries import counted, shortened


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    parser.add_argument("--out", type=Path, help=f"the file to write: {', '.join(NETWORK_FORMATS)}")


def execute(options: argparse.Namespace) -> int:
    if options.out:
        check_output(options.out, tuple(NETWORK_FORMATS))
    experiment = _around_network(options) or chosen_experiment(options)
    print("\n".join(_account(experiment)))
    if options.out:
        save(experiment, options.out, network=True)
    return 0


def _around_network(options: argparse.Namespace) -> Experiment | None:
    """Return a new experiment on the source if that is a network file, and otherwise None."""
    path = Path(options.source)
    if not (os.path.isfile(path) and holds_only_tables(path)):  # noqa: PTH113 - for any name
        return None
    sections: dict[str, Any] = {"system": {"dimension": 2}, "network": {"path": path}}
    for key, value in map(assignment, options.set):
        name, _, own = key.lower().partition(".")
        if name not in ("system", "network", "groups"):
            raise InputError(key, "does not apply to a network's own file")
        sections.setdefault(name, {})[own] = value
    return Experiment.from_dict(blank().to_dict() | sections)


def _account(experiment: Experiment) -> list[str]:
    network, population = experiment.network, experiment.population
    label = network.label
    if isinstance(network, TableNetwork) and network.source:
        label = network.source
    if graph := population.graph:
        size, *lines = graph_account(graph)
        lines.insert(0, f"{label}: {size}")
    else:
        lines = [f"{label}: {counted(population.oscillators, 'oscillator')}, and no list of links."]
    if isinstance(network, TableNetwork) and network.account:
        lines.append(network.account)
    if isinstance(network, DividedNetwork):
        lines.append(divisor_account(network.divide_by))
    if groups := population.partition:
        pairs = zip(groups.names, groups.sizes.tolist(), strict=True)
        sizes = listed([f"{shortened(name, 24)} ({size:,})" for name, size in pairs])
        lines.append(f"{counted(len(groups.names), 'group')}: {sizes}.")
    return lines

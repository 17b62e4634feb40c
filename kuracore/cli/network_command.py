"""Say what an experiment's network is, and write it as a file."""

import argparse
from pathlib import Path

from kuracore.api.writing import save
from kuracore.cli.options import add_experiment, chosen_experiment
from kuracore.experiment.schema import Experiment
from kuracore.experiment.table_network import TableNetwork
from kuracore.files.atomic import check_output
from kuracore.files.network_export import NETWORK_FORMATS
from kuracore.network_files.network_account import divisor_account, graph_account
from kuracore.networks.network_kinds import DividedNetwork
from kuracore.summaries import counted, shortened
from kuracore.tables.variables import listed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    parser.add_argument("--out", type=Path, help=f"the file to write: {', '.join(NETWORK_FORMATS)}")


def execute(options: argparse.Namespace) -> int:
    if options.out:
        check_output(options.out, tuple(NETWORK_FORMATS))
    experiment = chosen_experiment(options)
    print("\n".join(_account(experiment)))
    if options.out:
        save(experiment, options.out, network=True)
    return 0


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

"""A small experiment to give a network to, and the matrix that it ends up with."""

from scipy import sparse

from tests.defaults import physics


def experiment(oscillators=3, **sections):
    return physics(2, oscillators, 1, 1, integrator=[{"method": "euler", "dt": 0.1}], **sections)


def matrix_of(experiment):
    return sparse.csr_array(experiment.population.graph.matrix).toarray()

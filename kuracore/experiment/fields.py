"""Which field an experiment has."""

from kuracore.experiment.schema import Experiment
from kuracore.model.field import Field, MeanField


def field_of(experiment: Experiment) -> Field:
    """With the K and F of t = 0; for a later time, pass what is `in_force` then."""
    return MeanField(experiment.coupling.K(experiment.system.dimension), experiment.forcing)


def is_the_papers_model(experiment: Experiment) -> bool:
    """Whether it is all to all and has no noise, as the exact results assume."""
    field = field_of(experiment)
    return field.all_to_all and field.deterministic


def has_closed_form(experiment: Experiment) -> bool:
    """Whether σ(t) = exp(tW) σ(0). Changes are not looked at."""
    field = field_of(experiment)
    return field.deterministic and field.vanishes(experiment.system.oscillators)

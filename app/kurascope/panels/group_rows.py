"""The rows of the Network panel that say who is in which group."""

import re
from contextlib import suppress
from functools import partial
from typing import Any

from kuracore.errors import InputError
from kuracore.experiment.attachments.table_network import TableNetwork
from kuracore.experiment.network_edits import Adjusted, equal_groups, with_groups
from kuracore.experiment.schema import Experiment
from kuracore.model.networks.groups import Groups
from kuracore.summaries import shortened
from kurascope.controls.choices import ChoiceField, TextField
from kurascope.controls.form import Form
from kurascope.controls.group_list import GroupList
from kurascope.controls.numbers import NumberField, read_number
from kurascope.dialogs.importing.dialog import import_file

_SOURCES = {
    "none": "None",
    "sizes": "By number or size",
    "attribute": "Node attribute",
    "labels": "Labels from a file…",
}
_TIP = "Each group has its own p, and may have its own frequencies, start and share of the force."


def _source(shown: Experiment) -> str:
    return next((key for key, value in shown.groups or () if value is not None), "none")


def _attributes(shown: Experiment) -> list[str]:
    listing = shown.network.listing if isinstance(shown.network, TableNetwork) else None
    return list(listing.attributes) if listing else []


def group_rows_shape(shown: Experiment) -> Any:
    """Return a value that changes whenever the groups need other rows."""
    return _source(shown), _attributes(shown)


def add_group_rows(form: Form, shown: Experiment) -> None:
    document, menu = form.document, ChoiceField(_SOURCES)

    def regrouped(**keys: Any) -> Adjusted:
        return with_groups(document.experiment, Groups.from_dict(keys))

    def divided(count: float) -> Adjusted:
        experiment = document.experiment
        return with_groups(experiment, equal_groups(count, experiment.system.oscillators))

    form.bind("groups", menu, "Groups", _TIP, _source, partial(_choose_source, form))
    if shown.network.needs_groups:
        menu.grey_out("none", "this network needs groups")
    if not _attributes(shown):
        menu.grey_out("attribute", "the network has none")
    if _source(shown) == "sizes":
        tip = "Makes so many groups, as nearly equal as they can be."
        form.bind("group count", NumberField(whole=True), "Number", tip, _count, divided)
        form.add(
            "groups.sizes",
            TextField(),
            read=_sizes_as_text,
            write=lambda text: regrouped(sizes=_read_sizes(text)),
        )
    elif _source(shown) == "attribute":
        names = ChoiceField({name: shortened(name, 40) for name in _attributes(shown)})
        form.add("groups.attribute", names, write=lambda name: regrouped(attribute=name))
    if shown.groups:
        tip = "The groups in their order, with their colours and sizes."
        form.bind("group list", GroupList(), " ", tip, lambda now: (now.population.partition, ()))


def _count(shown: Experiment) -> int:
    groups = shown.population.partition
    return len(groups.names) if groups else 0


def _sizes_as_text(shown: Experiment) -> str:
    return ", ".join(map(str, (shown.groups and shown.groups.sizes) or ()))


def _read_sizes(text: str) -> list[float]:
    return [read_number(word, whole=True) for word in re.findall(r"[^\s,;\[\]]+", text)]


def _choose_source(form: Form, source: str) -> Adjusted | dict[str, Any]:
    experiment = form.document.experiment
    N = experiment.system.oscillators
    if source == "labels":
        import_file(form.document, form, "groups")
        return {}
    if source == _source(experiment):
        return {}
    if source == "none":
        return with_groups(experiment, None)
    if source == "sizes":
        return with_groups(experiment, equal_groups(_count(experiment) or min(N, 2), N))
    *others, last = _attributes(experiment)
    for name in others:  # the first that will do
        with suppress(InputError):
            return with_groups(experiment, Groups(attribute=name))
    return with_groups(experiment, Groups(attribute=last))

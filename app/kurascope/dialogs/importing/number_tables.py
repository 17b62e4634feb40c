"""The previews of a parameter's values, of triangles, and of matrices between the nodes."""

from pathlib import Path
from typing import Any

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.attachments.named_network import read_matrix
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import with_delay
from kuracore.model.delay import Delay
from kuracore.readers.networks.hypergraphs import read_triangles
from kuracore.readers.networks.listing import NetworkChoices
from kuracore.readers.table_fitting.fitting import fit_column
from kuracore.readers.table_fitting.node_order import NodeNames, in_node_order
from kuracore.readers.tables.reader import opened_tables
from kuracore.readers.tables.sheet import Choices
from kurascope.controls.grid import NumberGrid
from kurascope.dialogs.importing.purpose import Keys, Preview, Purpose, Typed, columns_of
from kurascope.document import Document

_CONTROLS = {"columns": Typed("Columns", "automatic"), "variable": Typed("Variable", "automatic")}


class _OfNumbers(Purpose):
    """Imports a table as the `values` of a section, and shows them in a grid."""

    view: NumberGrid

    def __init__(self, document: Document, source: Path | str, use: str | None) -> None:
        super().__init__(document, source, use)
        self.view = NumberGrid(editable=False)

    def section(self, choices: Choices, keys: Keys) -> tuple[dict[str, Any], list[str]]:
        """Return the section's data, and sentences on how it was read."""
        raise NotImplementedError

    def read(self, keys: Keys) -> Preview:
        variable, ignore_text = keys.get("variable") or None, bool(keys.get("ignore_text"))
        try:
            data, notices = self.section(
                Choices(variable, columns_of(keys), None, ignore_text), keys
            )
            self.experiment.edit({str(self.use): data})
        except InputError as error:
            return Preview(controls=_CONTROLS, error=error)
        return Preview(data, _CONTROLS, notices=notices)

    def show(self, preview: Preview) -> None:
        self.view.setEnabled(preview.content is not None)
        if preview.content:
            self.view.show_value(preview.content["values"])

    def apply(self, preview: Preview) -> None:
        self.document.edit({str(self.use): preview.content}, "Import a table")


class ParameterPurpose(_OfNumbers):
    def section(self, choices: Choices, keys: Keys) -> tuple[dict[str, Any], list[str]]:
        name = str(self.use).removeprefix("parameters.")
        with opened_tables(self.source) as contents:
            fit = fit_column(
                contents.read(choices), name, self.experiment.system, choices.ignore_text
            )
        fit = in_node_order(fit, self.node_names)
        return fit.data(), list(fit.notices)


class TrianglesPurpose(_OfNumbers):
    def section(self, choices: Choices, keys: Keys) -> tuple[dict[str, Any], list[str]]:
        nodes = self.node_names or NodeNames(self.experiment.system.oscillators)
        rows, notices = read_triangles(Path(self.source), choices, nodes, keys.get("first"))
        return {"values": rows}, notices


class MatrixPurpose(_OfNumbers):
    """Imports the links' lengths, or a measured matrix."""

    def read(self, keys: Keys) -> Preview:
        controls = {"variable": _CONTROLS["variable"], "weight": Typed("Attribute", "the weight")}
        choices = NetworkChoices(
            variable=keys.get("variable") or None,
            layout=keys.get("layout"),
            weight=keys.get("weight") or None,
            ignore_text=bool(keys.get("ignore_text")),
            for_lengths=self.use == "lengths",
        )
        try:
            values = read_matrix(Path(self.source), choices, self.experiment.network)
            self._with_values(self.experiment, values)
        except InputError as error:
            return Preview(controls=controls, error=error)
        return Preview({"values": values}, controls)

    def _with_values(self, experiment: Experiment, values: Floats) -> Experiment:
        if self.use != "lengths":
            return experiment.edit({"measured.values": values})
        old = experiment.delay or Delay(tau=0)
        return with_delay(experiment, old.replace(tau=None, lengths=values, speed=old.speed or 1))

    def apply(self, preview: Preview) -> None:
        edited = self._with_values(self.document.experiment, preview.content["values"])
        self.document.push(edited, "Import a table")

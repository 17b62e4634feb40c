"""A section in one short line, however large its tables are."""

from typing import Any

from kuracore.model.section import Section
from kuracore.model.values import Table
from kuracore.notation import short
from kuracore.summaries import shortened


def section_summary(section: Section) -> str:
    """Its kind, and the keys that do not have their default."""
    fields = type(section).model_fields
    return shortened(
        ", ".join(
            value if key == "kind" else f"{key} = {_spelled(value)}"
            for key, value in section
            if key == "kind" or value != fields[key].default
        )
    )


def _spelled(value: Any) -> str:
    if isinstance(value, Table):
        return " × ".join(f"{size:,}" for size in value.array.shape) + " numbers"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_spelled, value))}]"
    return short(value) if isinstance(value, float) else str(value)

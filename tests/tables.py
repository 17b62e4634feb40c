"""Reading a table as a user's experiment does."""

import warnings

import numpy as np
import pytest

import kuracore


def bare_experiment(D=2, N=3):
    return kuracore.Experiment.from_dict(
        {
            "system": {"dimension": D, "oscillators": N},
            "coupling": {"kind": "scalar", "k": 1},
            "frequencies": {"kind": "gaussian", "width": 1},
            "run": {"duration": 0.2},
            "integrator": [{"method": "euler", "dt": 0.1}],
        }
    )


def taken(section, D=2, N=3, **keys):
    """The numbers, with one column as a flat array, and all notices as one text."""
    kind, key = ("matrix", "matrix") if section == "coupling" else ("table", "values")
    with warnings.catch_warnings(record=True, action="always", category=kuracore.Notice) as caught:
        edited = bare_experiment(D, N).edit({section: {"kind": kind, **keys}})
    values = np.array(getattr(getattr(edited, section), key))
    notices = " ".join(str(each.message) for each in caught if each.category is kuracore.Notice)
    return values[:, 0] if values.shape[1] == 1 else values, notices


def asked(read, *arguments, **keys):
    """The question that a reading raises, and the numbers once the text is to be ignored."""
    with pytest.raises(kuracore.InputError, match="ignore_text = true") as question:
        read(*arguments, **keys)
    return str(question.value), read(*arguments, ignore_text=True, **keys)[0]

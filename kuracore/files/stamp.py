"""The experiment as one line of ASCII, which survives in the metadata of PNG, SVG and PDF alike."""

import base64
import mmap
import re
import zlib
from pathlib import Path

from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import from_toml
from kuracore.files.carried_experiment import MOST_IN_A_FIGURE, carried_text

_MARK = "kurascope-experiment-1:"
_MOST_BYTES = 200_000_000


def stamp(experiment: Experiment) -> str:
    text = carried_text(experiment, MOST_IN_A_FIGURE)
    return _MARK + base64.b64encode(zlib.compress(text.encode())).decode() + "."


def stamped_experiment(path: Path) -> Experiment:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        stamps = re.findall(_MARK.encode() + rb"([A-Za-z0-9+/=]+)\.", content)
    if not stamps:
        raise InputError("", "carries no experiment; only figures exported by Kurascope do")
    unpacker = zlib.decompressobj()
    text = unpacker.decompress(base64.b64decode(stamps[0]), _MOST_BYTES)
    if not unpacker.eof:
        raise InputError("", "carries an experiment that is cut short or too large")
    return from_toml(text.decode())

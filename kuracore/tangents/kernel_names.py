"""The names under which this package's kernels are cached."""

import hashlib
from pathlib import Path


def cached_name(name: str, source: str) -> str:
    """The cache's own fingerprint does not cover this folder, so the name stands for the file."""
    return f"{name}_{hashlib.sha256(Path(source).read_bytes()).hexdigest()[:10]}"

"""Python imports this in each process that a test starts; see tests/conftest.py."""

import gc

gc.set_threshold(20_000)  # or a fifth of the start goes into searching what was just imported

from kuracore.readers.tables.reader import opened_tables
from kuracore.readers.tables.sheet import Choices


def read_table(path, variable=None):
    with opened_tables(path) as contents:
        return contents.read(Choices(variable))

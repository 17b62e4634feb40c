"""Every term that has a section of its own: its key in files, and its module in kuracore/terms.

A line here puts a term into files, panels, steering and sweeps.
"""

TERM_MODULES: dict[str, str] = {
    # There is none besides those of terms/built_in.py.
}

"""Every observable, in the order of its buttons.

A line here puts one into runs, data files, the tab Errors, figures and sweeps. It gives the
observable's name, and the module of kuracore/observables that has it in its list `OBSERVABLES`.
"""

OBSERVABLE_MODULES = {
    "p": "distances",
    "largest": "distances",
    "rms": "distances",
    "lag": "distances",
    "drift": "distances",
    "norm": "trial_steps",
    "axis": "trial_steps",
    "step": "step_control",
    "rejected": "step_control",
    "cross_ratio": "cross_ratio",
    "p_groups": "group_order",
    "local_order": "local_order",
    "moment2": "moments",
    "moment3": "moments",
    "moment4": "moments",
}

"""Every view that has a tab, in the order of the tabs.

A line here gives a view its tab, menu item and key, and puts its panels into figures, films and
`kuracore figure --panels`. It has the view's name, which is the value of `view.tab`, and the
module of kuracore/views that defines it.
"""

VIEW_MODULES = {
    "p": "order_parameter",
    "errors": "diagnostics",
    "step": "one_step",
    "convergence": "convergence_study",
    "sweep": "sweep_results",
    "locking": "effective_frequencies",
    "check": "trajectory_check",
    "patterns": "patterns",
    "population": "population",
    "chaos": "chaos",
}

"""Terms that have a formula, in compiled code: their passes, and one kernel that runs them all."""

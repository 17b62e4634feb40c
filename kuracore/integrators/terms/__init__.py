"""Terms that have a formula, in compiled code: a program, and one interpreter for all programs."""

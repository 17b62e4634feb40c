"""The columns of the table that tells the kernels what a force allows an adaptive step."""

# It has a row for each span of time.
(
    UNTIL,  # the row is for steps that begin before this time
    REACH,  # they end here at the latest
    AFTER_JUMP,  # their EARLIEST
    BEFORE_JUMP,  # and their LATEST
) = range(4)

"""The columns of the table that tells the kernels what a force allows an adaptive step."""

# It has a row for each span of time.
(
    UNTIL,  # the row is for steps that begin before this time
    REACH,  # they end here at the latest
    AFTER_JUMP,  # they evaluate F no earlier than this, which is just after the last edge
    BEFORE_JUMP,  # and no later than this, which is just before the next one
) = range(4)

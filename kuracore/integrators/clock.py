"""What a lane carries from step to step besides its state, shared with compiled code."""

# A lane's clock is an array of floats with these entries.
(
    TIME,  # of the lane's own state
    STEP,  # the fixed step, or the next one to try
    GRID,  # fixed step: how many whole steps lie at or before TIME
    TAKEN,  # steps so far
    REJECTED,
    EFFORT,  # steps of every sort so far: taken, rejected and aside
    NEXT_STEP,  # adaptive: positive once STEP has been tried and accepted
    CAUTIOUS,  # adaptive: the last try was rejected, so the step may not grow yet
    CURRENT,  # which state buffer, 0 or 1, is the lane's own
    SHOWN,  # which one holds the last sample
    FAILURE,  # 0, or one of the causes below
    TOLERANCE,  # 0 for a fixed step
    LARGEST_STEP,
    RENORMALISE,
    CLOCK_SIZE,
) = range(15)

BLEW_UP, STEP_VANISHED = 1, 2
SIDE_BUFFER = 2
STATE_BUFFERS = 3

SLACK = 1e-15  # times this close, relatively, differ only by rounding, as 3 × 0.1 and 0.3 do

# Each thread that works on a lane has an array of integers with these entries.
RANK, SIZE, MEETINGS = range(3)

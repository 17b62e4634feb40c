"""The entries of a batch's arrays of integers, shared by Python and compiled code."""

# `table` has a row for each run.
(
    START,  # which of the batch's starts it has
    FREQUENCIES,  # likewise
    FIRST_LINE,  # its force begins at this one of the batch's lines,
    END_OF_LINES,  # and ends before this one
    NOISE_NUMBERS,  # how many numbers describe its noise; 0 if it has none
    DRAW_NOISE,  # the address of the noise's kernel
    LOOPS,  # from here on, the address of each lane's loop
) = range(7)

# The first row of `counters` says how far the batch has come. The others are a lane's `thread`
# and `barrier`.
LANES_DONE, SAMPLES_DONE = range(2)  # over all runs; and of the lane that is under way

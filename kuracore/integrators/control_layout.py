"""The entries of the arrays that control a lane's steps, shared by Python and compiled code."""

from kuracore.model.planes import MAX_DIMENSION

# `control` is an array of floats: all that a lane carries from step to step besides its state.
(
    TIME,  # of the lane's own state
    STEP,  # the fixed step, or the next one to try
    GRID,  # fixed step: how many whole steps lie at or before TIME
    TAKEN,  # steps so far
    REJECTED,
    EFFORT,  # steps of every sort so far: own, rejected and side steps
    NEXT_STEP,  # adaptive: positive once STEP has been tried and accepted
    STEPS_WITHOUT_GROWTH,  # adaptive: how many more are due, since a try was rejected
    OWN_BUFFER,  # which state buffer, 0 or 1, is the lane's own
    SAMPLE_BUFFER,  # which state buffer holds the last sample
    FAILURE,  # 0, or one of the causes below
    TOLERANCE,  # 0 for a fixed step
    LARGEST_STEP,
    RENORMALISE,
    FORCE_END,  # the force breaks down after this time; infinite if it does not
    ALLOWED_STEP,  # STEP, or less if the force's limits say so
    STEP_END,  # adaptive: where that step ends
    EARLIEST,  # F is taken at no time before this,
    LATEST,  # and none after this, so that a step beside a jump sees only its own side
    NOISE_STEP,  # an adaptive step ends where the noise changes; 0 if there is none
    AS_BEFORE,  # h and W are those of the last step, and the scratch states as that left them
    STEP_ERROR,  # adaptive: the estimate for the step that was last tried
    DENSE_OUTPUT,  # of the accepted step: one of the three states below
    DENSE_KERNEL,  # the address of the loop for that, which a float holds exactly; or 0
    SAMPLES_DONE,  # what that loop returns
    LANDING,  # a sample from this time on is reached by a step, and not by dense output
    NUDGE,  # the size of the nudges of nudges.py; if negative, each step has one, of either sign
    TABLEAU,  # with inertia: the number of the Runge–Kutta method
    VELOCITY_WEIGHT,  # likewise: a time, by which an error of v counts as one of σ
    HAS_MASSLESS,  # likewise: whether any oscillator has no mass
    MASSES_DIFFER,  # likewise: whether mass or damping differs among the oscillators
    COMMON_NOISE,  # whether there is a random force,
    RANDOM_FORCE,  # and its components during this step, from here on
) = range(33)
CONTROL_SIZE = RANDOM_FORCE + MAX_DIMENSION

# `noise` is an array of floats that says which path of noise a lane feels.
(
    INTERVAL,  # δ
    HALVINGS,  # how often the intervals that are drawn first are halved to give δ
    DEVIATION,  # √(2T/δ) for those first intervals
    OSCILLATORS,
    REALISATION,
    KEY,  # two words
) = range(6)

# With inertia, `masses` has these rows: m, γ, 1/m or else 0, and 1/γ where m = 0 or else 0.
MASS, DAMPING, PER_MASS, IF_MASSLESS = range(4)
MASS_ROWS = 4

UNPREPARED, PREPARED, UNUSABLE = range(3)
BLEW_UP, STEP_VANISHED, FORCE_BROKE_DOWN = 1, 2, 3

# With inertia, a state has the packs of σ and then those of v.
# `states` begins with the lane's own state and the next, in either order. The scratch states
# follow these buffers. `means` has a pack for each buffer, and then room for dense output.
SIDE_BUFFER, NUDGE_BUFFER = 2, 3
STATE_BUFFERS = 4
SCRATCH_MEANS = 19
MEANS = STATE_BUFFERS + SCRATCH_MEANS

SLACK = 1e-15  # times this close, relatively, differ only by rounding, as 3 × 0.1 and 0.3 do

# `thread` is an array of integers, one for each thread that works on a lane.
THREAD_INDEX, THREAD_COUNT, BARRIERS_PASSED, STAGES_BEGUN = range(4)

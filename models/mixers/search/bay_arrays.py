"""Declares the further arrays of the search with `trucks_per_bay`.

A schedule is then one list of all loads, which is kept in the order of their starts. The list gives each mixer its
sequence, and each bay the order of its trucks, so every schedule in which nothing starts needlessly late has a list.
`bay_list.py` times and edits it. `bay_insertion.py` and `bay_job_insertion.py` put a truck into it, by the estimates of
`bay_estimates.py`. `bay_moves.py` has the moves, and `bay_annealing.py` the loop. Bays are numbered from 0 along the
row. A slot is the room for one truck in a bay, and a gap is the place between two of a mixer's loads.
"""

from phosplan.models.search.kernels import record_dtype

# A calendar time that is never reached.
NEVER = 2**31 - 1

BAY = record_dtype(left="i4", right="i4")  # the mixers that reach it; both are the same at an end of the row
SLOT = record_dtype(first_closure="i4", end_closure="i4")  # the range of its closures, which are in order
CLOSURE = record_dtype(start="i4", end="i4")  # a calendar time in which a pinned truck has the slot
LOAD = record_dtype(
    job="i4",
    truck="i4",
    product="i4",
    mixer="i4",
    bay="i4",  # for a truck on one mixer, that of its first load says on which side it stands
    periods="i4",
    # The timing sets the rest.
    start="i4",  # in the mixer's working time
    calendar_start="i4",
    mixer_free="i4",  # the working time at which the mixer's load before it ends
    previous_product="i4",
    bay_free="i4",  # `BAY_STATE.free` before its truck came
)
# A truck's stay in its bay. Its times are calendar times.
VISIT = record_dtype(
    first="i4",  # the places of its first and its last load in the list
    last="i4",
    bay="i4",
    slot="i4",
    entry="i4",  # none of its loads starts earlier
    latest_end="i4",  # when its slot is next closed
    least_end="i4",  # how long it stayed in an attempt at timing that failed
)
# A mixer at one place in the list. The timing walks forwards and sets the first three; an insertion walks back.
MIXER_STATE = record_dtype(
    free="i4",  # in working time
    product="i4",
    last_load="i4",
    next_start="i4",  # of its next load, in working time
    next_product="i4",
    delay_cost="f8",  # an estimate for each period by which that load is pushed
    mixer="i4",  # its own index
    next_place="i4",  # that of its next load in the list
)
# A bay at one place in the list. It counts only the trucks on two mixers, since the others can change sides.
BAY_STATE = record_dtype(
    free="i4",  # when the last one has left, if the bay holds only one
    standing="i4",  # how many have loads both before and after this place
    next_entry="i4",  # when the next one comes, if the bay holds only one
    next_mixer="i4",  # that of its first load
    end_place="i4",  # the place in the list up to which it has room from here on
    left_gap="i4",  # the numbers of the gaps in which its mixers are at that place
    right_gap="i4",
)
# A job of the truck that is being inserted.
PART = record_dtype(
    job="i4",
    left="i4",  # its periods on a bay's two mixers, as tried last
    right="i4",
    best_left="i4",  # the same at the best place so far
    best_right="i4",
    # The rest is used only when the truck is inserted job by job.
    gap="i4",  # the number of its gap on its mixer
    best_gap="i4",
    place="i4",  # where the best gap is in the list
    end="i4",  # these three are from the truck's `Work` in its gap, up to and with this job
    own_cost="f8",
    cost="f8",
)

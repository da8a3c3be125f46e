"""Groups of settlers become a record each."""

from ibmsim.biology.arrays import Array, Floats, Ints
from ibmsim.engine.jit import kernel
from ibmsim.engine.luck import MOST_IN_A_COHORT


@kernel
def enrol(
    groups: Array,
    days: Ints,
    reserves: Floats,
    breeders: Array,
    batches: int,
    last_dawn: int,
    school: Array,
) -> None:
    """Fill a blank `school`. The rest of a record is filled in when its fish settles."""
    slot = 0
    for number in range(len(groups)):
        group = groups[number]
        batch = (group.address % MOST_IN_A_COHORT + group.cohort_day) % batches
        for ordinal in range(group.count):
            fish = school[slot]
            fish.address, fish.batch = group.address + ordinal, batch
            fish.id = fish.address + group.id_less_address
            fish.cohort_day, fish.settled_day, fish.end_day = group.cohort_day, days[number], last_dawn
            fish.reserve, fish.breeder, fish.larval_days = reserves[slot], breeders[slot], group.larval_days
            fish.parent = fish.natal_patch = -1
            slot, batch = slot + 1, batch + 1 if batch + 1 < batches else 0

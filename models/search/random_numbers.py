"""Random numbers for kernels. Each search keeps its own generator state, so threads do not disturb each other."""

import numpy as np

from phosplan.models.search.kernels import Record, inline_kernel


@inline_kernel
def random_fraction(owner: Record) -> float:
    """Return a number from 0 up to but not including 1. The state of the xorshift is `owner.random`."""
    bits = owner.random
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    owner.random = bits
    fraction: float = (bits >> np.uint64(11)) * 2.0**-53
    return fraction


@inline_kernel
def random_below(owner: Record, count: int) -> int:
    """Return a whole number from 0 to `count` - 1."""
    return int(random_fraction(owner) * count)

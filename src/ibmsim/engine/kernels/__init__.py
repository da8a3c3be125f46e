"""The compiled life of a fish. These take only arrays and numbers, and allocate nothing.

Adding 0 to a member of an enum, as in `Fate.ALIVE + 0`, gives Numba a plain integer.
"""

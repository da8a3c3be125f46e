"""Chunks as HDF5's shuffle and gzip filters would leave them, at a fraction of the cost."""

import zlib
from functools import lru_cache

import numpy as np

from ibmsim.biology.arrays import Array

_SAMPLE = 1024
_WORTH_COMPRESSING = 1 / 16


def packed(chunk: Array, *, hurried: bool) -> bytes:
    """Compressing noise costs far more than writing it, so in a hurry it only gets gzip's checksum."""
    values = chunk.reshape(-1)
    bits = values.view(f"u{values.itemsize}")
    if bits[0] == bits[-1] and bits.min() == bits.max():
        return _constant(values[:1].tobytes(), len(values))
    sample = values[:_SAMPLE]
    noisy = hurried and len(zlib.compress(_shuffled(sample), 1)) > _WORTH_COMPRESSING * sample.nbytes
    return zlib.compress(_shuffled(values), 0 if noisy else 1)


@lru_cache(maxsize=128)
def _constant(value: bytes, count: int) -> bytes:
    return zlib.compress(np.repeat(np.frombuffer(value, np.uint8), count).data, 1)


def _shuffled(values: Array) -> memoryview:
    """Every value's first byte, then every value's second, and so on."""
    return np.ascontiguousarray(values.view(np.uint8).reshape(len(values), -1).T).data

"""Chunks as HDF5's shuffle and gzip filters read them, at a fraction of those filters' cost.

Shuffling stores every value's first byte, then every value's second, and so on. Most of these planes of
a column of fish are either one repeated byte or noise, and searching either for patterns is wasted time.
"""

import struct
import zlib
from functools import lru_cache

import numpy as np

from ibmsim.biology.arrays import Array

# The parts of a zlib stream (RFC 1950 and 1951).
_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"
_LONGEST_PLAIN_BLOCK = 2**16 - 1
_ADLER_MODULUS = 65521


def packed(chunk: Array, *, hurried: bool) -> bytes:
    """In a hurry, only the planes that never change are compressed. The checksum covers them all."""
    values = chunk.reshape(-1)
    bits = values.view(f"u{values.itemsize}")
    changing = np.array([np.bitwise_or.reduce(bits) ^ np.bitwise_and.reduce(bits)]).view(np.uint8)
    planes = values.view(np.uint8).reshape(len(values), -1).T
    if not hurried and changing.any():
        return zlib.compress(np.ascontiguousarray(planes).data, 1)
    parts: list[bytes | memoryview] = [_HEADER]
    checksum = zlib.adler32(b"")
    for plane, changes in zip(planes, changing, strict=True):
        if changes:
            content = np.ascontiguousarray(plane).data
            checksum = zlib.adler32(content, checksum)
            for start in range(0, len(content), _LONGEST_PLAIN_BLOCK):
                block = content[start : start + _LONGEST_PLAIN_BLOCK]
                parts += [struct.pack("<BHH", 0, len(block), len(block) ^ 0xFFFF), block]
        else:
            checksum = _checksum_after_repeats(checksum, int(plane[0]), len(plane))
            parts.append(_repeats(int(plane[0]), len(plane)))
    return b"".join([*parts, _LAST_BLOCK, checksum.to_bytes(4, "big")])


@lru_cache(maxsize=1024)
def _repeats(byte: int, count: int) -> bytes:
    """Blocks that refer to nothing before them, and end on a whole byte."""
    compressor = zlib.compressobj(1, wbits=-15, strategy=zlib.Z_RLE)
    return compressor.compress(bytes([byte]) * count) + compressor.flush(zlib.Z_SYNC_FLUSH)


def _checksum_after_repeats(checksum: int, byte: int, count: int) -> int:
    """Adler-32 is a running sum of the bytes, and the sum of those sums."""
    sums, total = divmod(checksum, 2**16)
    sums += count * total + byte * count * (count + 1) // 2
    return sums % _ADLER_MODULUS * 2**16 + (total + count * byte) % _ADLER_MODULUS

import zlib

import numpy as np
import pytest

from ibmsim.store.packing import packed


@pytest.mark.parametrize("hurried", [True, False])
@pytest.mark.parametrize("count", [1, 2**16 - 1, 2**16, 2**17 + 3])
@pytest.mark.parametrize("dtype", ["i1", "i2", "i4", "i8", "f4", "f8"])
def test_zlib_reads_back_the_shuffled_bytes(dtype, count, hurried):
    noise = np.random.default_rng(1).integers(-100, 100, count)
    for values in (noise, abs(noise), np.full(count, -3), np.zeros(count), np.arange(count) + 2**20):
        chunk = values.astype(dtype)
        shuffled = chunk.view("u1").reshape(count, -1).T.tobytes()
        assert zlib.decompress(packed(chunk, hurried=hurried)) == shuffled


def test_bytes_that_never_change_take_almost_no_room():
    assert len(packed(np.arange(2**16) + 5 * 2**40, hurried=True)) < 2.02 * 2**16


def test_a_changed_byte_fails_the_checksum():
    content = bytearray(packed(np.arange(2**16), hurried=True))
    content[1000] ^= 1
    with pytest.raises(zlib.error, match="incorrect data check"):
        zlib.decompress(content)

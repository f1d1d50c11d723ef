import numpy as np
import pytest

from bmst_stream.formats.samples import FORMATS


@pytest.mark.parametrize("name", ["u8", "cu8"])
@pytest.mark.parametrize("size", [0, 2, 1002])
def test_unsigned_bytes_are_centred_halfway_up_their_range(name, size):
    stored = np.random.default_rng(1).integers(0, 256, size, np.uint8)
    assert np.array_equal(FORMATS[name].decode(stored.tobytes()).view(np.float32), stored - 127.5)

import struct

import pytest

from bmst_stream import StreamError
from bmst_stream.formats.tags import has_tag_header, split_tags, tag_header

ONE_TAG = struct.pack("<HBQQQ", 0x5FF0, 1, 7, 1, 0) + b"\x02\x00\x01k"


def test_the_header_is_gnu_radio_s():
    assert tag_header(258).hex() == "f05f01" + "0201000000000000" + "0000000000000000"
    assert split_tags(ONE_TAG + b"\x00\x01" + b"items") == (7, b"items")
    assert not has_tag_header(b"\xf0\x5f\x01" + b"\x3f" * 40)


@pytest.mark.parametrize("value", [b"", b"\xff", b"\x02\xff\xff", b"\x08\xff\xff\xff\xff", b"\x07" * 10**6], ids=len)
def test_damaged_tags_are_refused(value):
    with pytest.raises(StreamError):
        split_tags(ONE_TAG + value)

"""A `.sigmf` archive: a tar file of the metadata and the samples. It is written in place, as samples come."""

import contextlib
import os
import tarfile
import time
from pathlib import Path

from bmst_stream.errors import ParameterError
from bmst_stream.transport.recordings.metadata import LARGEST
from bmst_stream.transport.recordings.names import DATA, META
from bmst_stream.transport.writing.in_place import PatchableFile

_METADATA_ROOM = 1 << 15  # enough for about 300 gaps


def unpack(path: str) -> tuple[bytes, int, int]:
    """An archive's metadata, and the start and the size of its samples, as far as they are there."""
    members: dict[str, tarfile.TarInfo] = {}  # a later member replaces an earlier one of its name
    with tarfile.open(path, "r:") as archive:
        with contextlib.suppress(tarfile.ReadError):  # it is cut short
            for member in archive:
                whole = member.offset_data + member.size <= os.path.getsize(path)
                if member.isfile() and not Path(member.name).name.startswith("._"):  # macOS adds such twins
                    members |= {member.name: member} if whole or member.name.endswith(DATA) else {}
        metas, datas = ([members[name] for name in members if name.endswith(end)] for end in (META, DATA))
        if len(metas) != 1 or len(datas) != 1 or (file := archive.extractfile(metas[0])) is None:
            raise ValueError("the archive must hold exactly one recording")
        start, size = datas[0].offset_data, datas[0].size
        there = os.path.getsize(path) - start
        killed = member is datas[0] and _goes_on(path, start + _in_blocks(size))
        return file.read(LARGEST + 1), start, there if killed else min(size, there)


def _goes_on(path: str, end: int) -> bool:
    """Zeros close an archive. If its writer was killed, the samples since its last update stand there instead."""
    with open(path, "rb") as file:
        file.seek(end)
        return any(file.read(2 * tarfile.BLOCKSIZE))


class Archive:
    """Keeps the members' headers true to the samples that others append to `file`.

    The metadata comes first, padded with spaces so that it can grow.
    """

    def __init__(self, file: PatchableFile) -> None:
        if not file.patchable:
            raise ParameterError(f"{file.name} must be a regular file, to hold a SigMF archive")
        self._file = file
        self._stem, self._made = Path(file.name).stem, int(time.time())
        self._start = 0  # of the samples

    def begin(self, metadata: bytes) -> None:
        front = self._front(metadata, 0)
        self._file.write(front)
        self._start = len(front)

    def update(self, metadata: bytes, item_bytes: int, *, last: bool) -> None:
        """Needs no new room on the disk, unless the metadata has outgrown its place."""
        if not self._start:
            return
        size = (self._file.written - self._start) // item_bytes * item_bytes
        if len(metadata) <= _METADATA_ROOM:
            self._file.patch(0, self._front(metadata, size))
        else:
            header = self._header(DATA, size)
            self._file.patch(self._start - len(header), header)
        end = self._start + _in_blocks(size)
        if last and len(metadata) > _METADATA_ROOM:
            member = self._header(META, len(metadata)) + metadata
            self._file.patch(end, member)
            end += _in_blocks(len(member))
        self._file.resize(end + 2 * tarfile.BLOCKSIZE)

    def _front(self, metadata: bytes, size: int) -> bytes:
        return self._header(META, _METADATA_ROOM) + metadata.ljust(_METADATA_ROOM) + self._header(DATA, size)

    def _header(self, suffix: str, size: int) -> bytes:
        member = tarfile.TarInfo(f"{self._stem}/{self._stem}{suffix}")
        member.size, member.mtime = size, self._made
        if suffix == DATA:
            # A size beyond 8 GiB takes an extended header. Always having one keeps the header's length fixed.
            member.pax_headers = {"size": f"{size:020d}"}
        return member.tobuf(tarfile.PAX_FORMAT)


def _in_blocks(size: int) -> int:
    return -(-size // tarfile.BLOCKSIZE) * tarfile.BLOCKSIZE

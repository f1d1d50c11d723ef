"""A file whose header states its length, and so has to be written again as the file grows."""

import os
import sys

from bmst_stream.transport.files import STANDARD, FileOutput, naming

if sys.platform != "win32":
    import fcntl


class PatchableFile(FileOutput):
    """An output that can also change what it has written, if it is a regular file. Places count from its first byte."""

    def __init__(self, path: str) -> None:
        super().__init__(path)
        self.patchable = self.stored and (path != STANDARD or _writes_in_place(self._descriptor))
        self._origin = os.lseek(self._descriptor, 0, os.SEEK_CUR) if self.patchable else 0

    @property
    def written(self) -> int:
        """Asked of the system, since an interrupt or a full disk can stop a write halfway."""
        return os.lseek(self._descriptor, 0, os.SEEK_CUR) - self._origin

    def patch(self, place: int, data: bytes) -> None:
        with naming(self.name):
            while data:
                count = _write_at(self._descriptor, data, self._origin + place)
                place, data = place + count, data[count:]

    def resize(self, size: int) -> None:
        """Cut the file, or lengthen it with zeros, which take no room on a disk."""
        with naming(self.name):
            os.ftruncate(self._descriptor, self._origin + size)


def _writes_in_place(descriptor: int) -> bool:
    """After a shell's >>, every write goes to the end. Windows cannot be asked."""
    return sys.platform != "win32" and not fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_APPEND


def _write_at(descriptor: int, data: bytes, place: int) -> int:
    if hasattr(os, "pwrite"):  # which no interrupt can leave at the wrong place
        return os.pwrite(descriptor, data, place)
    end = os.lseek(descriptor, 0, os.SEEK_CUR)
    try:
        os.lseek(descriptor, place, os.SEEK_SET)
        return os.write(descriptor, data)
    finally:
        os.lseek(descriptor, end, os.SEEK_SET)

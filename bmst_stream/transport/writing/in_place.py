"""A file whose header states its length, and so has to be written again as the file grows."""

import fcntl
import os
import stat

from bmst_stream.transport.files import FileOutput, naming


class PatchableFile(FileOutput):
    """An output that can also change what it has written, if it is a regular file. Places count from its first byte."""

    def __init__(self, path: str) -> None:
        super().__init__(path)
        regular = stat.S_ISREG(os.fstat(self._descriptor).st_mode)
        self.patchable = regular and not fcntl.fcntl(self._descriptor, fcntl.F_GETFL) & os.O_APPEND
        self._origin = os.lseek(self._descriptor, 0, os.SEEK_CUR) if self.patchable else 0

    @property
    def written(self) -> int:
        """Asked of the system, since an interrupt or a full disk can stop a write halfway."""
        return os.lseek(self._descriptor, 0, os.SEEK_CUR) - self._origin

    def patch(self, place: int, data: bytes) -> None:
        with naming(self.name):
            while data:
                count = os.pwrite(self._descriptor, data, self._origin + place)
                place, data = place + count, data[count:]

    def resize(self, size: int) -> None:
        """Cut the file, or lengthen it with zeros, which take no room on a disk."""
        with naming(self.name):
            os.ftruncate(self._descriptor, self._origin + size)

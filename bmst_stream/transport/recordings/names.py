"""The files that make up a recording."""

from bmst_stream.errors import ParameterError

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"


def is_recording(path: str) -> bool:
    return path.endswith((META, DATA, ARCHIVE, ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".sigmf-collection"))


def files_of(path: str) -> list[str]:
    """The metadata and the data of a recording, named by either or by their stem; or else its one archive."""
    if path.endswith(ARCHIVE):
        return [path]
    if is_recording(path) and not path.endswith((META, DATA)):
        raise ParameterError(f"{path}: unpack it, and name one recording's {META} file")
    stem = path.removesuffix(META).removesuffix(DATA)
    return [stem + META, stem + DATA]

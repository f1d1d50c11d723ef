"""Saved points, as JSON Lines. The file is replaced whole, so a crash leaves either the old one or the new."""

import json
import os
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, NamedTuple

from bmst_stream import __version__
from bmst_stream.analysis.simulation.air import Air
from bmst_stream.analysis.simulation.counts import Counts
from bmst_stream.analysis.simulation.experiment import Experiment, Point
from bmst_stream.analysis.theory.bounds import checked_ebn0
from bmst_stream.analysis.theory.ldpc import LdpcCode
from bmst_stream.codes.code import Code
from bmst_stream.errors import ParameterError

FORMATS = (1, 2)
MAX_FILE_BYTES = 1 << 26
# What format 1 takes for granted. A point that differs is saved in format 2, which a reader of format 1 refuses.
_PLAIN_LINK = {"spread": 0, "modulation": "bpsk"}
_PLAIN_LINK |= dict.fromkeys(("sample_rate", "symbol_rate", "rolloff", "shift", "max_offset", "faults"))


class Saved(NamedTuple):
    """How far a point had come when it was saved."""

    counts: Counts
    whole_batches: Counts  # the counts before a last batch that the bit limit cut short: a longer run goes on from here


class Journal:
    """One line for each experiment and Eb/N0. Lines of other experiments are kept as they are."""

    def __init__(self, path: str | os.PathLike[str], command: str | None = None) -> None:
        self._path, self._command = Path(os.path.realpath(path)), command
        if not self._path.parent.is_dir() or (self._path.exists() and not self._path.is_file()):
            raise ParameterError(f"cannot save to {path}: it must be a plain file in a folder that exists")
        if not os.access(self._path.parent, os.W_OK):
            raise ParameterError(f"cannot save to {path}: its folder cannot be written")
        read_records(self._path)  # a foreign file is refused before any work is done

    def find(self, experiment: Experiment, ebn0_db: float) -> Saved:
        key = _key(experiment, ebn0_db)
        for record in read_records(self._path):
            if _matches(record, key):
                counts = Counts(**record["counts"])
                whole = Counts(**record.get("whole_batches", record["counts"]))
                if whole.frames % experiment.batch_frames or counts.bits != counts.frames * experiment.frame_bits:
                    raise ParameterError(f"{self._path}: the counts at {ebn0_db:g} dB do not fit their experiment")
                return Saved(counts, whole)
        return Saved(Counts(), Counts())

    def store(self, point: Point, whole_batches: Counts) -> None:
        key = _key(point.experiment, point.ebn0_db)
        version = 1 if _matches(key, _PLAIN_LINK) else 2
        record = {"format": version, **point.report(), **key, "command": self._command, "counts": asdict(point.counts)}
        if whole_batches != point.counts:
            record["whole_batches"] = asdict(whole_batches)
        records = read_records(self._path)
        place = next((index for index, old in enumerate(records) if _matches(old, key)), len(records))
        records[place : place + 1] = [record]
        self._write(records)

    def _write(self, records: list[dict[str, Any]]) -> None:
        draft = self._path.with_name(f".{self._path.name}.{os.getpid()}.part")
        try:
            with draft.open("w", encoding="utf-8") as file:
                file.writelines(json.dumps(record, separators=(",", ":")) + "\n" for record in records)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from None
        finally:
            draft.unlink(missing_ok=True)


def read_points(path: str | os.PathLike[str]) -> list[Point]:
    """The points that a file of `simulate --save` holds."""
    Path(path).stat()  # a missing file is an error here
    return [_point(record, path) for record in read_records(Path(path))]


def _point(record: dict[str, Any], path: object) -> Point:
    try:
        code = LdpcCode(**record["code"]) if "lifting" in record["code"] else Code.from_description(record["code"])
        settings = [record[name] for name in ("bare", "delay", "decoder", "rescue", "known_noise", "seed")]
        experiment = Experiment(code, *settings, spread=record.get("spread", 0), air=Air.from_description(record))
        return Point(experiment, checked_ebn0(record["ebn0_db"]), Counts(**record["counts"]), record["stop"])
    except (KeyError, TypeError, ParameterError) as error:
        raise ParameterError(f"{path}: a saved point is damaged: {error}") from None


def read_records(path: Path) -> list[dict[str, Any]]:
    if not path.exists():
        return []
    if path.stat().st_size > MAX_FILE_BYTES:
        raise ParameterError(f"{path} is beyond the limit of {MAX_FILE_BYTES} bytes for saved points")
    raw = path.read_bytes()
    lines = raw.decode(json.detect_encoding(raw), errors="replace").splitlines()
    return [_parse(line, f"{path}, line {number}") for number, line in enumerate(lines, 1) if line.strip()]


def _parse(line: str, place: str) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict) or type(record.get("format")) is not int or "counts" not in record:
        raise ParameterError(f"{place}: not a point saved by simulate, so the file is left alone; name another")
    if record["format"] not in FORMATS:
        raise ParameterError(f"{place}: saved in format {record['format']}, and this version reads formats 1 and 2")
    if not all(_sound(record[name]) for name in ("counts", "whole_batches") if name in record):
        raise ParameterError(f"{place}: the saved counts are damaged")
    return record


def _sound(counts: Any) -> bool:
    if not isinstance(counts, dict) or set(counts) != {field.name for field in fields(Counts)}:
        return False
    if not all(type(counts[field.name]) in (int, field.type) for field in fields(Counts)):
        return False
    plausible = counts["bit_errors"] <= min(counts["bits"], counts["squared_errors"])
    return plausible and all(0 <= value < 1 << 128 for value in counts.values())


def _key(experiment: Experiment, ebn0_db: float) -> dict[str, Any]:
    # Another release may decode differently, so its counts are never added to these.
    return {**experiment.describe(), "ebn0_db": ebn0_db, "version": __version__}


def _matches(record: dict[str, Any], key: dict[str, Any]) -> bool:
    record, key = _PLAIN_LINK | record, _PLAIN_LINK | key
    return all(record.get(name) == value for name, value in key.items())

"""Named codes. They are data, in presets.json; a released preset's code never changes."""

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from bmst_stream.codes.checks import brief
from bmst_stream.errors import ParameterError


@dataclass(frozen=True)
class PresetData:
    name: str
    code: dict[str, Any]  # the arguments of Code
    delay: int
    measured: dict[str, float]  # written by tools/measure_presets.py
    spread: int = 0


@cache
def preset_data() -> dict[str, PresetData]:
    stored = json.loads(files(__package__).joinpath("presets.json").read_text(encoding="utf-8"))
    return {name: PresetData(name, **entry) for name, entry in stored["presets"].items()}


def find_preset(name: str) -> PresetData:
    try:
        return preset_data()[str(name).strip().lower()]
    except KeyError:
        raise ParameterError(f"unknown preset {brief(name)}: choose from {', '.join(preset_data())}") from None

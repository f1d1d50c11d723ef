"""Reads the record of what release 0.1.0 offered. Those files never change: a later release gets a folder beside."""

import inspect
import json
import pkgutil
from pathlib import Path

FOLDER = Path(__file__).with_name("0.1.0")
Parameter = inspect.Parameter


def recorded(name):
    text = (FOLDER / name).read_text(encoding="utf-8")
    return json.loads(text) if name.endswith(".json") else text


def signatures(package):
    return [line for line in recorded("signatures.txt").splitlines() if line.startswith(f"{package}.")]


def keys_of(report):
    """Every key, and the keys within keys, as `outer/inner`."""
    nested = {name: keys_of(value) for name, value in report.items() if isinstance(value, dict)}
    return set(report) | {f"{name}/{inner}" for name, inners in nested.items() for inner in inners}


def broken_calls(line):
    """The ways in which a call that suits the released signature `line` would now fail, or mean something else."""
    name, has_signature, rest = line.partition("(")
    thing = pkgutil.resolve_name(name)
    if not has_signature:
        return []
    now = inspect.signature(thing.__init__ if inspect.isclass(thing) else thing)
    return differences(inspect.signature(eval(f"lambda {rest[:-1]}: None")), now)


def differences(released, now):
    old, new = dict(released.parameters), {name: item for name, item in now.parameters.items() if name != "self"}
    found = [f"{name} is gone" for name in old if name not in new]
    for name, item in new.items():
        if name in old and item.default != old[name].default and old[name].default is not Parameter.empty:
            found.append(f"{name} has another default")
        if name in old and item.kind not in (old[name].kind, Parameter.POSITIONAL_OR_KEYWORD):
            found.append(f"{name} is passed in another way")
        optional = item.default is not Parameter.empty or item.kind in (item.VAR_POSITIONAL, item.VAR_KEYWORD)
        if name not in old and not optional:
            found.append(f"{name} is new and required")
    positional = [name for name, item in old.items() if item.kind == Parameter.POSITIONAL_OR_KEYWORD]
    if list(new)[: len(positional)] != positional:
        found.append("the order has changed")
    return found

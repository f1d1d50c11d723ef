"""Bounds, design, EXIT thresholds and Monte Carlo simulation. See docs/choosing-a-code.md and docs/simulate.md."""

from importlib import import_module
from typing import Any

# Loaded on first use: a bound should not wait for the simulator, nor a worker for the rest.
_HOMES = {
    "basic_ber": "bounds",
    "genie_bound": "bounds",
    "genie_bound_db": "bounds",
    "latency_bits": "bounds",
    "operations_per_bit": "bounds",
    "shannon_limit_db": "information",
    "generator_matrix": "structure",
    "Design": "designs",
    "design": "designs",
    "exit_ber": "thresholds",
    "threshold_db": "thresholds",
    "LdpcCode": "ldpc",
    "Experiment": "experiment",
    "Point": "experiment",
    "Simulator": "montecarlo",
    "read_points": "journal",
    "plot_ber": "plots",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)

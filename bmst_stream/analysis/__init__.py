"""Bounds, design, EXIT thresholds and Monte Carlo simulation. See docs/choosing-a-code.md and docs/simulate.md."""

from bmst_stream.lazy import lazy_attributes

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
__getattr__ = lazy_attributes(__name__, _HOMES)


def __dir__() -> list[str]:
    return list(__all__)

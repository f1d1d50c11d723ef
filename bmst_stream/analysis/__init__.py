"""Bounds, design, EXIT thresholds and Monte Carlo simulation. See docs/choosing-a-code.md and docs/simulate.md."""

from bmst_stream.lazy import lazy_attributes

# Loaded on first use: a bound should not wait for the simulator, nor a worker for the rest.
_HOMES = {
    "basic_ber": "theory.bounds",
    "genie_bound": "theory.bounds",
    "genie_bound_db": "theory.bounds",
    "latency_bits": "theory.bounds",
    "operations_per_bit": "theory.bounds",
    "shannon_limit_db": "theory.information",
    "generator_matrix": "theory.structure",
    "Design": "theory.designs",
    "design": "theory.designs",
    "exit_ber": "theory.thresholds",
    "threshold_db": "theory.thresholds",
    "LdpcCode": "theory.ldpc",
    "Experiment": "simulation.experiment",
    "Point": "simulation.experiment",
    "Simulator": "simulation.montecarlo",
    "read_points": "simulation.journal",
    "plot_ber": "plots",
}
__all__ = list(_HOMES)
__getattr__ = lazy_attributes(__name__, _HOMES)


def __dir__() -> list[str]:
    return list(__all__)

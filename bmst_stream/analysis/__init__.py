"""Bounds, design, EXIT thresholds and Monte Carlo simulation. See docs/analysis."""

import lazy_loader

# The public names stand in __init__.pyi, where editors see them. Each loads on first use,
# so that a bound does not wait for the simulator.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

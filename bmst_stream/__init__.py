"""Streaming forward error correction by block Markov superposition transmission (BMST)."""

import lazy_loader

__version__ = "0.2.0"

# The public names stand in __init__.pyi, where editors see them. Each loads on first use,
# so that `bmst-stream --help` never waits for NumPy or numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

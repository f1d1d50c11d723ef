"""Messages and raw samples over pipes, files and ZeroMQ, and flowgraphs of the library's blocks."""

import lazy_loader

# The public names stand in __init__.pyi, where editors see them. Each loads on first use,
# so that a stage on pipes never imports ZeroMQ.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

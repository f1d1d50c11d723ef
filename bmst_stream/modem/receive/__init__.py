"""The demodulator's parts: the front end, the search, acquisition, the tracker, and what joins them."""

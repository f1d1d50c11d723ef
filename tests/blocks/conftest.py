# Collected for doctests where GNU Radio is absent, it would stay half imported and the tests could not skip.
collect_ignore = ["graphs.py"]

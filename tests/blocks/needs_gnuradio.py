"""Skips a test where GNU Radio is absent, unless BMST_REQUIRE_GNURADIO=1 makes that a failure."""

import os

import pytest


def require_gnuradio():
    try:
        import gnuradio.gr  # noqa: F401
    except ImportError as error:
        if os.environ.get("BMST_REQUIRE_GNURADIO") == "1":
            pytest.fail(f"GNU Radio is required, and this Python cannot import it: {error}", pytrace=False)
        pytest.skip("this Python cannot import GNU Radio", allow_module_level=True)

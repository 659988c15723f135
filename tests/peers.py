"""Tests of other people's programs skip where the program is missing, except where it has been promised."""

import os

import pytest


def require(missing):
    """`missing` is None, or says what is not installed. With REQUIRE_PEERS=1, as in CI, that is a failure."""
    if missing and os.environ.get("REQUIRE_PEERS") == "1":
        pytest.fail(f"REQUIRE_PEERS=1, but: {missing}", pytrace=False)
    if missing:
        pytest.skip(missing)

"""Settings shared by every test."""

import os

import pytest
from gnuradio.sparsebeam import _native
from hypothesis import HealthCheck, settings

# Tests open no window on the developer's screen.
os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["MPLBACKEND"] = "Agg"

# Property tests draw the same examples on every run, and a busy machine cannot fail them.
settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")


@pytest.fixture(params=_native.simd_levels())
def simd_level(request):
    """Runs a test at every SIMD level that this machine has."""
    widest = _native.simd_level()
    _native.set_simd_level(request.param)
    yield
    _native.set_simd_level(widest)

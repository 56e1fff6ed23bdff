"""Import `simd_level` to run each test of a file at every SIMD level."""

import pytest
from gnuradio.sparsebeam import _native


@pytest.fixture(autouse=True, params=_native.simd_levels())
def simd_level(request):
    widest = _native.simd_level()
    _native.set_simd_level(request.param)
    yield
    _native.set_simd_level(widest)

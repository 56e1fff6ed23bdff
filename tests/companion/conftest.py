import pytest

from support import companion


@pytest.fixture(scope="session")
def home(request, tmp_path_factory):
    """Kept between runs: Companion takes seconds to read the stock blocks, then caches them."""
    cache = getattr(request.config, "cache", None)
    return cache.mkdir("companion-home") if cache else tmp_path_factory.mktemp("home")


@pytest.fixture(scope="session")
def platform(home):
    return companion.load_platform(home)


@pytest.fixture
def canvas(platform):
    """A new flowgraph that holds one Array, as dropped."""
    flowgraph = companion.empty_flowgraph(platform)
    companion.drop(flowgraph, "sparsebeam_array")
    return flowgraph

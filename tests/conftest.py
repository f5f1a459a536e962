"""How the tests are shared among processes, when pytest is given -n."""

import os

import pytest

# The processes already fill the cores. This is read when NumPy is first imported, here and in subprocesses.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests stay together, so that its fixtures are made once. The longest group starts first."""
    items.sort(key=lambda item: not item.get_closest_marker("xdist_group"))
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))

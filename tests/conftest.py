import os
import sys

import pytest

# The suite runs one process per core, so further threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OPENMDAO_REPORTS", "0")
# Or each of the many child processes would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def pytest_collection_modifyitems(items):
    """Dask leaves threads behind, after which workers start afresh, and slowly."""
    items.sort(key=lambda item: "cluster" in item.fixturenames)


@pytest.fixture(autouse=True)
def _in_a_scratch_directory(tmp_path, monkeypatch):
    """OpenMDAO and the command line write into the working directory."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cluster(tmp_path, request):
    """A dask client, with two worker processes that can import the tests' helpers.

    A test may give the number of threads in each as an indirect parameter.
    """
    if sys.platform == "win32":
        pytest.importorskip("distributed")
    from dask.distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=getattr(request, "param", 1), **local
        ) as workers,
        Client(workers) as client,
    ):
        yield client

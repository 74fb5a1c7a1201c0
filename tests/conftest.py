import os
import tempfile

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "agg"
settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def pytest_sessionstart(session):
    """Compile once, before any worker or child process needs it, and into a fresh cache."""
    if not hasattr(session.config, "workerinput"):
        folder = tempfile.TemporaryDirectory()
        session.config.add_cleanup(folder.cleanup)
        os.environ["NBCM_CACHE_DIR"] = folder.name
        from nbcm_mesa import NeighborhoodDW

        NeighborhoodDW(n_agents=101, max_steps=1).run_model()


@pytest.fixture(params=["compiled", "python"])
def path(request):
    """The arguments that send a model down each of its two paths."""
    return {"compile": False} if request.param == "python" else {}


def pytest_make_parametrize_id(val, argname):
    """Gzip and ZIP bytes hold the time, and all workers must give a test the same name."""
    return argname if isinstance(val, bytes) else None

import os

import pytest
from hypothesis import settings

# Tests run side by side, so each keeps to one thread.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def undrawn(monkeypatch):
    """Leaves the figures out of reports, for tests that do not look at them. Each takes seconds."""
    monkeypatch.setattr("ambugym.experiments.reporting.page._pictures", lambda results: [])

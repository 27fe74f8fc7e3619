import pytest

from lgp_core.partition import bisection


@pytest.fixture(params=["kahip", "pymetis"])
def either_library(request, monkeypatch):
    pytest.importorskip(request.param)
    monkeypatch.setattr(bisection, "library", lambda: request.param)

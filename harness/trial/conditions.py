"""The conditions under which a search gives the same result in any process."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS: only a loaded library can be limited)
from threadpoolctl import threadpool_limits


@contextmanager
def trial_conditions() -> Iterator[None]:
    """One BLAS thread, for sums in a fixed order, and a plug-in's printing kept out of the JSON."""
    with threadpool_limits(1), redirect_stdout(sys.stderr):
        yield

"""Cuts that were slow to find, kept on disk."""

from lgp_core.partition import Partitioner


def cached(partitioner: Partitioner) -> Partitioner:
    return partitioner

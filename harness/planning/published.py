"""The figures of Tables 1 to 5 in Rajeswaran, Narasimhan and Narasimhan, arXiv:1606.01754."""

NETWORKS = ("exnet", "colorado-springs", "richmond", "d-town", "bangalore")

_SHAPE_KEYS = ("nodes", "links", "density", "mean_degree", "max_degree")
_SHAPES = (
    (1893, 2418, 1.35e-3, 2.55, 10),
    (1786, 1992, 1.25e-3, 2.23, 4),
    (872, 957, 2.52e-3, 2.20, 4),
    (401, 459, 5.72e-3, 2.29, 5),
    (150, 155, 1.43e-2, 2.07, 5),
)
_COST_KEYS = ("mean", "median", "mode", "max", "std")
_COSTS = {
    2: (
        (29.74, 31, 34, 42, 5.88),
        (23.78, 22, 22, 38, 4.92),
        (11.80, 11, 10, 20, 2.23),
        (11.10, 11, 10, 16, 1.60),
        (10.44, 10, 10, 13, 1.10),
    ),
    3: (
        (54.58, 53, 50, 71, 6.40),
        (35.90, 33, 31, 51, 6.81),
        (13.56, 13, 13, 23, 3.38),
        (12.26, 12, 12, 18, 1.78),
        (10.31, 10, 9, 13, 1.37),
    ),
    4: (
        (34.00, 35, 34, 55, 6.73),
        (26.20, 25, 24, 45, 5.11),
        (14.00, 13, 12, 25, 2.85),
        (13.13, 13, 12, 22, 2.31),
        (12.10, 12, 12, 17, 1.28),
    ),
    5: (
        (48.37, 50, 59, 85, 13.32),
        (39.52, 38, 31, 59, 7.93),
        (15.50, 15, 14, 35, 3.95),
        (15.35, 15, 14, 29, 3.18),
        (12.00, 12, 11, 18, 1.65),
    ),
}


def published(table: int, network: str) -> dict[str, float]:
    """One row of one table.

    >>> published(2, "d-town")["mean"], published(1, "exnet")["links"]
    (11.1, 2418)
    """
    keys, rows = (_SHAPE_KEYS, _SHAPES) if table == 1 else (_COST_KEYS, _COSTS[table])
    return dict(zip(keys, rows[NETWORKS.index(network)], strict=True))

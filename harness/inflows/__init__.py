"""A record of districts' inflows as swings of demand: reading it, fitting it and replaying it."""

"""Plans costed before anyone digs, and the comparison with the paper."""

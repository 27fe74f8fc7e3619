"""From readings to conclusions: balances, their likelihood, and the tests that a verdict needs."""

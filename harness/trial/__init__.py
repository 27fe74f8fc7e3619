"""One trial, from its leaks to its outcome. Only here do the truth and a search meet."""

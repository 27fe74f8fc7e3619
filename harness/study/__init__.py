"""Studies: many trials, run anywhere, stored as they go, and summarised with intervals."""

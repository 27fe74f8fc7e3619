"""What really happens in a trial: the leaks, the flows and the meters. No search sees it."""

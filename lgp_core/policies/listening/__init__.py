"""For a crew that can listen: the order in which to walk, and when a round is quicker."""

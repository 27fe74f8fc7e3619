"""Actions, what they cost, what they showed and when, and how far that may be wrong."""

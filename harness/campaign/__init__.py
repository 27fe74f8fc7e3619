"""A search kept in a folder between commands, for a crew in the field."""

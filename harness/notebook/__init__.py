"""Studies from Python: what the command line does, for a script or a notebook."""

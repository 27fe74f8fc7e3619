"""How a hydraulic model steers the guided search. Nothing here has a say in a verdict."""

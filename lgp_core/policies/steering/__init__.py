"""How a hydraulic model steers the guided search. No belief here has a say in a verdict."""

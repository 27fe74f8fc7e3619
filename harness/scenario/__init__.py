"""Scenario files: their schema, sweeps and expectations."""

"""From the log to a verdict, in pure functions. The promise of confidence lives here alone.

`stopping.judge` is the way in. `confidence` holds every formula, and docs/confidence.md the
argument.
"""

"""Conformance checks to run on your own plug-ins. They need the extra `lgp[testing]`."""

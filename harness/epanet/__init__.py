"""The binding to the EPANET library. It knows nothing of networks as `lgp` holds them."""

"""The graph, its control volumes and metering points, and the plan of cuts. Values only."""

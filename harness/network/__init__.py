"""Networks: reading INP files as people save them, and the known benchmark names."""

"""Reports: a study's findings as one HTML page, with its figures, tables and maps as files."""

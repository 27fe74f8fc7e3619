"""The programs that make reports/. They are not part of the installed package."""

"""Defaults that both a function and `--help` show. Importing this loads no library."""

TOP = 10
# How far a lathe was measured to stray from what it was commanded (Copenhaver, 2020).
RAF_MARGIN = 0.1
OPR_MARGIN = 0.012

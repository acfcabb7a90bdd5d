"""One module a command of mtpmap-post; `force_frf.py` is the command `force-frf`.

Each has a docstring whose first line is its summary, `configure(parser)` and
`run(args) -> int`. It imports heavy libraries inside `run`, so that `--help` is quick.
"""

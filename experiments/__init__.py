"""The source papers, reproduced with the public API: run `python -m experiments --help`."""

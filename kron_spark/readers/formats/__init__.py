"""The input formats, one module each. `registry.py` finds the format of a file."""

"""The presets: named sets of flags in `presets.py`, and a TOML file for each typed graph."""

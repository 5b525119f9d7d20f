"""The commands: their flags, and their results as text."""

"""Graphs that grow: when each row is created, updated and deleted."""

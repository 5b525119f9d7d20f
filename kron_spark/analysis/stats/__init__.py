"""The `stats` command's measurements of a graph."""

"""The right results of graph algorithms, by the definitions of LDBC Graphalytics."""

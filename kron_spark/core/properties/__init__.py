"""Vertex and edge properties: their kinds, and the values of each kind."""

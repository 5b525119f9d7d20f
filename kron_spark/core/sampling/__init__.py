"""How draws are placed in the adjacency matrix, for every random model."""

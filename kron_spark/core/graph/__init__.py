"""What a spec resolves to: a graph of vertex types and edge types. Nothing here imports NumPy."""

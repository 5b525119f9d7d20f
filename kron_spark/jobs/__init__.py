"""The three jobs (vertices, edges, adjacency), and the driver that runs them."""

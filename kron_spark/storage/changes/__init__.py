"""A folder of change batches: its files, its manifest, and writing it whole."""

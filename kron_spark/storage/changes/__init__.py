"""A folder of change batches: the options of its run, and writing and reading its files."""

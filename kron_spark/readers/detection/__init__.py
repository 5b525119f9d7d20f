"""Working out from evidence what a file is, and which of its columns hold the ids."""

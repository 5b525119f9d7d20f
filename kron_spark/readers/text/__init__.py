"""The text of a file: its encoding, its lines, and the ids in them."""

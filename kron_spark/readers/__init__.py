"""Files that other tools, or people, read and write."""

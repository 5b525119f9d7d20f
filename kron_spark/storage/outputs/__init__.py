"""The one protocol by which every command writes: check, lock, write, commit."""

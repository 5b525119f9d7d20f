"""What the user wrote: the graph flags, their parsers, and the rules that they must keep."""

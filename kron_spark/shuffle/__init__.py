"""Moving edges to the task that owns one of their ends."""

"""The algorithms, one to a module.

Each has `in_memory(graph, parameters)`, which gives a table of `id` and `value`, and
`on_spark(frames, parameters)`, which gives a DataFrame with those columns.
"""

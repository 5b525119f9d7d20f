"""The spec, the models and their samplers, in plain Python, NumPy and Numba: no Spark, no files."""

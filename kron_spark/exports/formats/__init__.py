"""The formats that `export` writes. Each is the module of its name, with a `FORMAT` in it."""

"""The `fit` command: estimating a Kronecker model from a real graph."""

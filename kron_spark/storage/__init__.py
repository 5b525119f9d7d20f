"""Datasets on a file system: their files, manifest and transactions."""

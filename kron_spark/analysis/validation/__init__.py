"""The `validate` command's checks of a dataset."""

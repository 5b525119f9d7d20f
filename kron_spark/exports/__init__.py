"""Writing a dataset in other tools' formats."""

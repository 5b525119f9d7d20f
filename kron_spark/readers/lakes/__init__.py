"""The logs of other writers' tables, which say what files a table now consists of."""

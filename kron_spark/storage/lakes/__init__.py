"""Delta and Iceberg tables, in folders and in catalogs."""

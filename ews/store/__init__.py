"""The DuckDB database of a workspace."""

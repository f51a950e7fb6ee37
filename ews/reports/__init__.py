"""HTML, charts and mail."""

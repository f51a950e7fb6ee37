"""The settings in ews.toml, and the reading of every TOML file that a user edits."""

"""Grades, migration, rules and the life of an alert."""

"""Readers for files and services. They know formats, and nothing of the database."""

"""The papers' studies, repeatable on any workspace."""

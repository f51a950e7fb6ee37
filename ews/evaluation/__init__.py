"""Measures and tests for any model's predictions."""

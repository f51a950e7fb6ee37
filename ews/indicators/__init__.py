"""Ratios and Z-scores from filings."""

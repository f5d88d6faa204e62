"""Gaps, comparisons and statistics over results."""

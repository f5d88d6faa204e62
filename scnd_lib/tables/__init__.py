"""Declaring, reading, checking and writing tables."""

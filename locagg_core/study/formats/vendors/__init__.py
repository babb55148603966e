"""Formats of single makers that need more care than MNE takes, or that it does not read."""

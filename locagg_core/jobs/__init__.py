"""Analyses that run in their own process, and the folders that keep them."""

"""Applying a model to new people."""

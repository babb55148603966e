"""Choosing the penalties, following the path and combining the local models."""

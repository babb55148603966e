"""ADMM at given penalties, and the workers that hold the data."""

"""Measuring what is not brain in a raw recording, and removing it."""

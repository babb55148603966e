"""What one browser session has open, and may read."""

"""The Fit step: start a fit, follow it, and go back to earlier runs."""

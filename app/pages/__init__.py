"""The steps of the dashboard."""

"""The plots of the dashboard."""

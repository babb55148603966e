"""From a cohort and settings to a fitted model."""

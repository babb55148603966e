"""From a cohort and settings to a fitted model and the evidence for it."""

"""The types that all layers share: a cohort, its axis, how it was read, and notes about it."""

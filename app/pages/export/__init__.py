"""The last step: take the results away, or apply a model to new recordings."""

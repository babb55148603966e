"""EEG that was exported as a table of text."""

"""Where and when the EEG goes with the outcome, with tests. It needs no fitted model."""

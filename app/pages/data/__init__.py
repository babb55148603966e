"""The Data step: open a study, see what was read, and choose what to predict."""

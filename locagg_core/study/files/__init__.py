"""Finding the files of a study, and whose they are."""

"""The kinds of outcome, each with its folds, scores, decisions and words."""

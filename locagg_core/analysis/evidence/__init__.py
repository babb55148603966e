"""How well held-out people are predicted, and what else could explain it."""

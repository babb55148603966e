"""The files that later releases must still open."""

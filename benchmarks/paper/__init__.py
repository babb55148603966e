"""The experiments of Hu & Allen (2015), run again: ``python -m benchmarks.paper``."""

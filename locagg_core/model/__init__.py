"""The Local-Aggregate model: arrays in, arrays out."""

"""The methods that the paper compares with, each tuned by cross-validation."""

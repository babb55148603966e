"""The Evidence step: how well the model predicts people whom it has not seen."""

"""The default forecaster, which averages over λ and over a grid of models."""

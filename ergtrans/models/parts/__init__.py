"""The means, variances and distributions that plug together into a model."""

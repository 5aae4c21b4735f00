"""The likelihoods, and what is inferred from them. They know nothing of files, names or options."""

"""The likelihoods, and what is inferred from them. They know nothing of files, names or options.

`fitting.fit_models` takes a `ModelSpec` and `Increments`, and returns a `Fit` for each group of
series. A `Fit` gives λ̂ and its intervals, and the `FittedModel` at any λ.
"""

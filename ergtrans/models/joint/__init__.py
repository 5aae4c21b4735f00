"""Models with parameters of their own, which are searched for together with λ."""

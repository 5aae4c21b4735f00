"""Where work runs, and what it says on the way."""

"""Results in the shape of their input: its rows and columns, its types, its kind of frame."""

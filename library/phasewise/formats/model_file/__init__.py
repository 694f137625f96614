"""The model file: its keys, its expressions, and the `Model` that they make."""

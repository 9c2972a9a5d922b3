"""Item vectors, who has seen what, fold-in, and the model file."""

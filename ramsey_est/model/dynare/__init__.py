"""The reader of Dynare's language, from text to a `ModelSpec`. `reader` is the way in."""

"""The changes that a user can make to a model. Each returns a new `ModelSpec`."""

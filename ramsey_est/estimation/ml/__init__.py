"""Maximum likelihood and its intervals. `estimator` is the way in."""

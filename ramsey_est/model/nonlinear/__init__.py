"""A nonlinear model to first order: its steady state, its linear economy and its quadratic loss."""

"""Each policy regime from its equilibrium conditions: commitment, discretion, between, a rule."""

"""Chatelain and Ralf's algorithm: `checks`, steps 1 to 4 in `steps`, and step 5 in `basis`."""

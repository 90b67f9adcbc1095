"""What Python users hold: results that can plot and save themselves, and calls that resume.

Nothing is imported here, so that a command loads only what it runs.
"""

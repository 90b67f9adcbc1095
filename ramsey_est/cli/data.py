"""`ramsey-est data`: print the quarterly series that an estimate would use."""

import sys

from ramsey_est.cli.data_options import DataRequest
from ramsey_est.cli.groups import with_groups
from ramsey_est.cli.output import show_note


@with_groups
def command(request: DataRequest) -> None:
    """Print quarterly inflation, output gap and policy rate as CSV, and how each was built."""
    from ramsey_est.data import centres

    frame = request.load()
    if request.inflation_target is not None or request.neutral_rate is not None:
        levels = centres(frame, None, request.inflation_target, request.neutral_rate)
        listed = ", ".join(f"{name} {level:.4g}" for name, level in levels.items())
        show_note(f"An estimate would subtract: {listed}")
    frame.to_csv(sys.stdout, float_format="%.12g", lineterminator="\n")

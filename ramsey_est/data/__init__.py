"""Files to series, and series to inflation, the output gap and the policy rate."""

from ramsey_est.data.centring import centres
from ramsey_est.data.loading import load_data, load_observables
from ramsey_est.data.matching import match_columns
from ramsey_est.data.options import DataOptions
from ramsey_est.data.reading.dates import parse_quarter

__all__ = [
    "DataOptions",
    "centres",
    "load_data",
    "load_observables",
    "match_columns",
    "parse_quarter",
]

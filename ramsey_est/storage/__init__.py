"""Results on disk, in open formats. docs/results.md describes the folder."""

from ramsey_est.storage.atomic import write_atomically
from ramsey_est.storage.folder import (
    FORMAT_VERSION,
    check_destination,
    has_results,
    read_attachment,
    read_manifest,
    write_attachment,
)
from ramsey_est.storage.problems import difference, fingerprint
from ramsey_est.storage.results import read_results, save_results

__all__ = [
    "FORMAT_VERSION",
    "check_destination",
    "difference",
    "fingerprint",
    "has_results",
    "read_attachment",
    "read_manifest",
    "read_results",
    "save_results",
    "write_atomically",
    "write_attachment",
]

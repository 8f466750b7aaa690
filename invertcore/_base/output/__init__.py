"""The one output policy. docs/output.md states it for users.

A command writes a folder through `claim`, and a single file through `claim_file`.
"""

from invertcore._base.output._atomic import atomic_file, remove_empty, write_text
from invertcore._base.output._claim import EARLIER, Output, claim, claim_file, not_ours
from invertcore._base.output._ledger import checksum, read_record
from invertcore._base.output._names import (
    FIGURE_DATA,
    file_stems,
    free_name,
    safe_stem,
    stays_inside,
)

__all__ = [
    "EARLIER",
    "FIGURE_DATA",
    "Output",
    "atomic_file",
    "checksum",
    "claim",
    "claim_file",
    "file_stems",
    "free_name",
    "not_ours",
    "read_record",
    "remove_empty",
    "safe_stem",
    "stays_inside",
    "write_text",
]

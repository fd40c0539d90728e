"""What can be wrong with a data file, and how much one may hold. Limits are checked before the slow work."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ...common.errors import EquipointError

# A longer cell or list would bury the remedy that follows it.
_MAX_QUOTED_CHARACTERS, _MAX_LISTED = 40, 12

# A titration of a thousand points takes 20 kB; seven hours of logging at 10 Hz give 250,000 rows.
MAX_FILE_MB = 20
MAX_ROWS = 250_000
MAX_CELLS = 2_000_000
MAX_COLUMNS = 1_000
MAX_CURVES = 1_000
# A workbook is an archive, which can unpack to a thousand times its size.
MAX_UNPACKED_MB = 50


class DataFileError(EquipointError, ValueError):
    """The file holds no curve that can be read safely. The message is one line: the cause, then the remedy."""


class NoCurveError(DataFileError):
    """A table is about something else. That is no fault if another table of the file is a curve."""


def quoted(text: str) -> str:
    """A cell of the file, fit to stand in a one-line message."""
    return repr(text if len(text) <= _MAX_QUOTED_CHARACTERS else text[:_MAX_QUOTED_CHARACTERS] + "...")


@contextmanager
def about(source: object) -> Iterator[None]:
    """Names the file or curve in a refusal."""
    try:
        yield
    except DataFileError as error:
        raise DataFileError(f"{source}: {error}") from None


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MAX_LISTED
    return ", ".join(names[:_MAX_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def check_size(count: float, limit: int, unit: str) -> None:
    if count > limit:
        raise DataFileError(f"The file holds more than {limit:,} {unit}. Save the curve alone in a smaller file.")

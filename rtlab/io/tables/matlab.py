"""The variables of a MATLAB file, as plain data. Nothing in the file is run.

| In MATLAB                              | Here                                              |
|----------------------------------------|---------------------------------------------------|
| numbers or logicals                    | an array of the same shape, so of 2 or more axes  |
| a row of characters                    | a str                                             |
| several rows of characters             | an object array (rows, 1) of str                  |
| a cell array                           | an object array of the same shape                 |
| a struct                               | a dict                                            |
| a struct array                         | a list of dicts, in MATLAB's order                |
| an object, function or sparse matrix   | an `Unsupported`                                       |
"""

from pathlib import Path
from typing import Any

import numpy as np

from rtlab.errors import UserError, one_line, require
from rtlab.io.tables import matlab_v5, matlab_v73
from rtlab.io.tables.matlab_values import MemoryLimit, Unsupported

MAX_MAT_MB = 2000  # MATLAB's own limit for a variable, before v7.3
_V73_ENDINGS = (b"\x00\x02IM", b"\x02\x00MI")  # of the header: the version and the byte order


def load_mat(path: Path, limit_mb: int = MAX_MAT_MB) -> dict[str, Any]:
    """The variables by name, from a file of v5 to v7.3 that unpacks to at most `limit_mb`."""
    if not path.is_file():
        raise UserError(f"{path} is missing, or is a link to a file that was not downloaded.")
    with path.open("rb") as file:
        header = file.read(matlab_v5.HEADER_BYTES)

    if header.endswith(_V73_ENDINGS):
        require("h5py", "formats", f"Reading {path.name}, a MATLAB v7.3 file,")
        read_variables = matlab_v73.read_variables
    elif header[-2:] in matlab_v5.BYTE_ORDERS:
        read_variables = matlab_v5.read_variables
    else:
        raise UserError(
            f"{path} is not a MATLAB file of v5 or later. "
            "In MATLAB or Octave, load it and save it with the option -v7."
        )

    try:
        return read_variables(path, MemoryLimit(path, limit_mb))
    except UserError:
        raise
    except Exception as error:  # NumPy, zlib and HDF5 raise anything on a damaged file
        raise UserError(
            f"{path} is damaged or cut short ({one_line(error)}). Copy or save it again."
        ) from None


def describe(value: object) -> str:
    """A value for a message, much as MATLAB shows it: `24x3 numbers`, or `struct`."""
    if isinstance(value, np.ndarray):
        size = "x".join(str(length) for length in value.shape)
        return f"{size} cells" if value.dtype == object else f"{size} numbers"
    if isinstance(value, list):
        return f"list of {len(value)}"
    if isinstance(value, str):
        return "text"
    if isinstance(value, Unsupported):
        return f"MATLAB {value.kind}"
    return "struct" if isinstance(value, dict) else "single value"

"""Data as the page carries them: JSON, compressed, in base 64. In that form no name or title can act as markup."""

import base64
import gzip
import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_DIGITS = 7  # of a number that is only drawn
_GZIP_LEVEL = 6


def as_json(data: Any) -> bytes:
    return json.dumps(data, allow_nan=False, separators=(",", ":"), check_circular=False).encode()


def packed(text: bytes) -> str:
    return base64.b64encode(gzip.compress(text, _GZIP_LEVEL, mtime=0)).decode()


def exact(values: ArrayLike) -> Any:
    """Nested lists, with None for what is not finite."""
    array = np.asarray(values, float)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def rounded(values: ArrayLike) -> Any:
    """The same with fewer digits."""
    array = np.asarray(values, float)
    with np.errstate(all="ignore"):
        scale = 10.0 ** (_DIGITS - 1 - np.floor(np.log10(np.abs(array))))
        short = np.rint(array * scale) / scale
    return exact(np.where(np.isfinite(short), short, array))

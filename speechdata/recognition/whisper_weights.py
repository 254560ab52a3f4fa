"""Read the weights of a model in CTranslate2's format. They stay on disk until they are used.

The layout is that of `ModelSpec._serialize` in ctranslate2/specs/model_spec.py.
"""

import struct
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

_VERSION = 6
# By their numbers in the file. The sixth, bfloat16, is not one of numpy's.
_TYPES = (np.float32, np.int8, np.int16, np.int32, np.float16)


def read_weights(path: Path) -> dict[str, NDArray[Any]] | None:
    """The arrays of a model.bin by name, or None if its version or a number type is unknown."""
    weights: dict[str, NDArray[Any]] = {}
    content = np.asarray(np.memmap(path, np.uint8, "r"))
    with path.open("rb") as file:
        if _number(file, "I") != _VERSION:
            return None
        _kind, _revision = _string(file), _number(file, "I")
        for _ in range(_number(file, "I")):
            name = _string(file)
            shape = [_number(file, "I") for _ in range(_number(file, "B"))]
            number_type, size = _number(file, "B"), _number(file, "I")
            if number_type >= len(_TYPES):
                return None
            start = file.tell()
            weights[name] = content[start : start + size].view(_TYPES[number_type]).reshape(shape)
            file.seek(start + size)
        for _ in range(_number(file, "I")):
            alias, name = _string(file), _string(file)
            # An alias stands for the scale of quantised weights too.
            for suffix in ("", "_scale"):
                if name + suffix in weights:
                    weights[alias + suffix] = weights[name + suffix]
    return weights


def _number(file: BinaryIO, code: str) -> int:
    return int(struct.unpack(code, file.read(struct.calcsize(code)))[0])


def _string(file: BinaryIO) -> str:
    return file.read(_number(file, "H")).rstrip(b"\0").decode()

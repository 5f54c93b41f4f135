"""Writing a file whole or not at all."""

import contextlib
import os
from pathlib import Path

from eoval.errors import InputError


def write_file(path: Path, content: bytes) -> None:
    draft = None
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)  # a pipe or a device must not be replaced
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        draft.write_bytes(content)
        draft.replace(target)
    except OSError as error:
        if draft:
            with contextlib.suppress(OSError):
                draft.unlink()
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None

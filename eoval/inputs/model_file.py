"""Loading a user's MODEL.py."""

import os
import sys
import traceback
import types
from pathlib import Path

from eoval.errors import EovalError, InputError, ModelError
from eoval.inputs.model import Model
from eoval.inputs.text_files import read_bytes

_MODULE = "_eoval_model_file"


def load_model(path: str | os.PathLike[str]) -> Model:
    """Run the file and return what its build() gives. It may import modules that lie beside it."""
    path = Path(path)
    source = read_bytes(path)
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".json"):
        raise InputError(f"{path} is not a Python file. The model comes first, then the tag table.")
    module = sys.modules[_MODULE] = types.ModuleType(_MODULE)
    module.__file__ = str(path.resolve())
    folder = str(path.resolve().parent)
    sys.path.append(folder)
    try:
        exec(compile(source, module.__file__, "exec"), vars(module))
        build = getattr(module, "build", None)
        model = build() if callable(build) else None
    except (Exception, SystemExit) as error:
        raise ModelError(_located(path, module.__file__, error)) from error
    finally:
        sys.path.remove(folder)
    if not callable(build):
        raise ModelError(f"{path.name} must define a function build() that returns the model.")
    if not isinstance(model, Model):
        raise ModelError(f"build() in {path.name} must return a Model or a Flowsheet, not {type(model).__name__}.")
    return model


def _located(path: Path, filename: str, error: BaseException) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == filename]
    text = str(error)
    if isinstance(error, SyntaxError) and error.filename == filename:
        lines, text = [error.lineno], error.msg
    place = f"{path.name}, line {lines[-1]}" if lines and lines[-1] else path.name
    return f"{place}: {text}" if isinstance(error, EovalError) else f"{place}: {type(error).__name__}: {text}"

"""Windows opens text in its own code page unless told. Ruff's rule for this misses a path of unknown type."""

import ast

from support import ROOT

FOLDERS = ("eoval", "thermo", "unit_models", "cases", "tests", "benchmarks")
# How many arguments come before the encoding.
BEFORE = {"read_text": 0, "write_text": 1, "open": 3}


def lacks_encoding(call):
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    if name not in BEFORE or len(call.args) > BEFORE[name] or any(own.arg == "encoding" for own in call.keywords):
        return False
    is_binary = any(isinstance(own, ast.Constant) and own.value in ("rb", "wb", "ab", "xb", "r+b") for own in call.args)
    return name != "open" or not (is_binary or ast.unparse(call.func) == "os.open")


def test_text_files_are_opened_with_an_encoding():
    assert [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and lacks_encoding(node)
    ] == []

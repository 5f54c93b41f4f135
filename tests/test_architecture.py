"""Imports run one way, and a plain validation loads no heavy package."""

import ast
import subprocess
import sys

import pytest
from support import ROOT

import eoval
from eoval import thermo, unit_models

OUTER = ("eoval.thermo", "eoval.unit_models", "eoval.cases")


def imports(folder):
    """Triples of a file, one of eoval's modules, and a name taken from it."""
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, path
                pairs = [(node.module, alias.name) for alias in node.names]
            else:
                pairs = [(alias.name, "") for alias in node.names] if isinstance(node, ast.Import) else []
            yield from ((path.name, module, name) for module, name in pairs if module.split(".")[0] == "eoval")


@pytest.mark.parametrize(
    ("folder", "is_allowed"),
    [
        ("eoval", lambda full: not full.startswith(OUTER)),
        ("thermo", lambda full: full.startswith(("eoval.thermo", "eoval.errors"))),
        ("unit_models", lambda full: not full.startswith("eoval.cases")),
    ],
)
def test_imports_run_one_way(folder, is_allowed):
    assert [found for found in imports(folder) if not is_allowed(f"{found[1]}.{found[2]}")] == []


def test_cases_use_public_names_only():
    public = {module.__name__: {"", *module.__all__} for module in (eoval, thermo, unit_models)}
    assert [found for found in imports("cases") if found[2] not in public.get(found[1], ())] == []


def test_the_main_path_knows_nothing_of_its_clients():
    clients = tuple(
        f"eoval.{name}" for name in ("studies", "series", "design", "dynamics", "reports", "cli", "validator")
    )
    for layer in ("structure", "solver", "statistics"):
        assert [found for found in imports(f"eoval/{layer}") if found[1].startswith(clients)] == []


def test_a_second_run_of_the_example_loads_nothing_heavy(tmp_path):
    script = "import sys, eoval.cli; eoval.cli.main(['example', 'cogeneration']); print(*sys.modules)"
    for _ in range(2):
        done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True, text=True)
    heavy = {"CoolProp", "pandas", "pint", "pyarrow", "scipy.stats", "jinja2", "distributed", "pywt", "openpyxl"}
    assert heavy & set(done.stdout.splitlines()[-1].split()) == set()

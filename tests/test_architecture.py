"""Imports run one way, and a plain validation loads no heavy package."""

import ast
import subprocess
import sys

import pytest
from support import ROOT

import eoval
from eoval import thermo, unit_models

OUTER = ("eoval.thermo", "eoval.unit_models", "eoval.cases")
# A module may import from its own layer and those before it. It belongs to the longest name that fits.
LAYERS = [
    ("__version__", "arrays", "collector", "errors", "interrupts", "tolerances"),
    ("results.drawing", "results.records"),  # plain records
    ("inputs",),
    ("tables",),
    ("structure",),
    ("statistics",),
    ("analysis",),
    ("solver",),
    ("gross_errors", "studies"),
    ("reports", "results", "studies.monte_carlo"),  # a result offers its own reports
    ("validator",),
    ("series",),
    ("dynamics",),
    ("design", "series.validation"),
    ("__init__", "__main__", "cli"),
]


def statements(node):
    """Those that run, inside functions too."""
    yield node
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from statements(child)


def imports(folder, walk=ast.walk):
    """Triples of an importing module, one of eoval's modules, and a name taken from it."""
    for path in (ROOT / folder).rglob("*.py"):
        own = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for node in walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, path
                pairs = [(node.module, alias.name) for alias in node.names]
            else:
                pairs = [(alias.name, "") for alias in node.names] if isinstance(node, ast.Import) else []
            yield from ((own, module, name) for module, name in pairs if module.split(".")[0] == "eoval")


def layer(dotted):
    fits = [
        (len(name), k) for k, names in enumerate(LAYERS) for name in names if f"{dotted}.".startswith(f"eoval.{name}.")
    ]
    assert fits, f"{dotted} has no place in LAYERS"
    return max(fits)[1]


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


def test_the_engine_imports_along_the_flow_of_data():
    found = imports("eoval", statements)
    assert [(own, module) for own, module, name in found if layer(f"{module}.{name}") > layer(own)] == []


def test_a_second_run_of_the_example_loads_nothing_heavy(tmp_path):
    script = "import sys, eoval.cli; eoval.cli.main(['example', 'cogeneration']); print(*sys.modules)"
    for _ in range(2):
        done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True, text=True)
    heavy = {"CoolProp", "pandas", "pint", "pyarrow", "scipy.stats", "jinja2", "distributed", "pywt", "openpyxl"}
    heavy |= {"loky", "tqdm", "xlsxwriter"}
    assert heavy & set(done.stdout.splitlines()[-1].split()) == set()

"""The package as a whole: light to import, layered, and true to its released interface."""

import ast
import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest

import tsiv_nb as ts

PACKAGE = Path(ts.__file__).parent


def test_importing_and_fitting_load_no_heavy_library():
    code = (
        "import sys, tsiv_nb as ts; str(ts.tsiv('lwage ~ [educ ~ nearc4]', *ts.datasets.card()));"
        "print(sorted({'matplotlib', 'ipywidgets', 'statsmodels', 'dask'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("layer", "forbidden"),
    [
        ("theory", {"samples", "fit", "display", "pandas"}),
        ("samples", {"theory", "fit", "display"}),
    ],
)
def test_layers(layer, forbidden):
    nodes = [
        n for path in (PACKAGE / layer).glob("*.py") for n in ast.walk(ast.parse(path.read_bytes()))
    ]
    modules = [n.module or "" for n in nodes if isinstance(n, ast.ImportFrom)]
    modules += [alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names]
    assert modules and not forbidden & {part for name in modules for part in name.split(".")}


def interface():
    """Each public name, with its parameters if it is called."""

    def parameters(f):
        return [
            [p.name, p.kind.name, repr(p.default)] for p in inspect.signature(f).parameters.values()
        ]

    found = {}
    for module in ts, ts.datasets, ts.explore:
        for name, obj in ((name, getattr(module, name)) for name in module.__all__):
            called = inspect.isfunction(obj) or obj is ts.SimulationDesign
            found[f"{module.__name__}.{name}"] = parameters(obj) if called else []
            if inspect.isclass(obj) and obj is not ts.TsivWarning:
                for member in (
                    m for m in [*dir(obj), *inspect.get_annotations(obj)] if m[0] != "_"
                ):
                    f = getattr(obj, member, None)
                    found[f"{name}.{member}"] = parameters(f) if inspect.isfunction(f) else []
    return found


def test_the_released_interface_still_works():
    """Names and parameters may be added to interface.json, and never changed or removed."""
    released, now = (
        json.loads((Path(__file__).parent / "fixtures/interface.json").read_bytes()),
        interface(),
    )
    assert now.keys() == released.keys(), "Add a new public name to interface.json deliberately."
    for name, parameters in released.items():
        assert now[name][: len(parameters)] == parameters, name

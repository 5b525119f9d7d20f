"""The source tree keeps its shape: imports point one way, and every table lists every member."""

import ast
from graphlib import TopologicalSorter

import pytest

import kron_spark as ks
from kron_spark.core.graph.model import MODELS
from kron_spark.core.models.samplers import SAMPLERS
from kron_spark.core.properties.kinds import KINDS
from kron_spark.core.properties.values import GENERATORS
from kron_spark.core.spec.rules import RULES
from kron_spark.exports.registry import FORMATS
from kron_spark.theory.predictors import PREDICTORS
from tests.support.tables import ROOT

PACKAGE = ROOT / "kron_spark"
MODULES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))
# Each imports only from those before it.
LAYERS = [
    *("version", "core", "arrow", "theory", "storage", "shuffle", "engines", "jobs", "readers"),
    *("exports", "analysis", "api", "__init__", "cli", "__main__"),
]
NOT_IN_CORE = {"pyarrow", "pyspark"}


def imported(module):
    """Every name that a module imports, also inside its functions, split at the dots."""
    for node in ast.walk(ast.parse((PACKAGE / module).read_text())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    modules = [module for module in MODULES if module.with_suffix("").parts[0] == layer]
    names = [name for module in modules for name in imported(module)]
    assert modules
    assert {name[1] for name in names if name[0] == "kron_spark"} <= {
        *LAYERS[: LAYERS.index(layer) + 1]
    }
    assert layer != "core" or not NOT_IN_CORE & {name[0] for name in names}


def test_every_module_is_in_a_layer_and_none_hides_a_public_call():
    top = {module.with_suffix("").parts[0] for module in MODULES}
    assert top == {*LAYERS}
    assert not top & {*ks.__all__}


def test_every_folder_is_a_package():
    for module in MODULES:
        assert module.parent / "__init__.py" in MODULES


def dotted_name(module):
    parts = ("kron_spark", *module.with_suffix("").parts)
    return ".".join(parts).removesuffix(".__init__")


def test_no_module_imports_one_that_imports_it_back():
    """Imports inside functions and under `TYPE_CHECKING` count too, since they can hide a cycle."""
    known = set(map(dotted_name, MODULES))
    imports = {}
    for module in MODULES:
        # `from a.b import c` imports the module a.b.c if there is one, and otherwise a.b.
        names = {".".join(parts) for parts in imported(module)}
        modules = {name if name in known else name.rpartition(".")[0] for name in names}
        imports[dotted_name(module)] = modules & known
    order = list(TopologicalSorter(imports).static_order())  # A CycleError names the cycle.
    assert order.index("kron_spark.core.graph.graph") < order.index("kron_spark.core.spec.spec")


def is_logic(statement):
    """Whether a statement is more than a docstring, an import or the list `__all__`."""
    if isinstance(statement, ast.Expr):
        return not isinstance(statement.value, ast.Constant)
    if isinstance(statement, ast.Assign):
        return [ast.unparse(target) for target in statement.targets] != ["__all__"]
    return not isinstance(statement, ast.Import | ast.ImportFrom)


def test_no_init_file_holds_logic():
    with_logic = [
        str(path.relative_to(PACKAGE))
        for path in PACKAGE.rglob("__init__.py")
        if any(map(is_logic, ast.parse(path.read_text()).body))
    ]
    assert with_logic == []


def test_each_kind_model_and_export_is_in_all_its_tables():
    assert KINDS.keys() == GENERATORS.keys()
    assert MODELS.keys() == RULES.keys() == SAMPLERS.keys() == PREDICTORS.keys()
    assert {*FORMATS} == {path.stem for path in PACKAGE.glob("exports/formats/[!_]*.py")}

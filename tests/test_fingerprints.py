import ast
from importlib.util import resolve_name

from shiftrom.core.fingerprints import PACKAGE, _imports


def test_every_import_that_python_sees_is_found():
    for path in PACKAGE.rglob("*.py"):
        package = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
        expected = set()
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                base = PACKAGE.parent.joinpath(*module.split("."))
                for stem in (base, *(base / alias.name for alias in node.names)):
                    expected |= {stem.with_suffix(".py"), stem / "__init__.py"}
        expected = {file for file in expected if file.is_file()} - {PACKAGE / "__init__.py"}
        assert set(_imports(path)) == expected, path

"""Reading YAML, and pointing at the line of a mistake."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from ...core.errors import InputError, Place
from ...readers.entries import decode

MAX_BYTES, MAX_NODES = 2**20, 100_000


class _Loader(yaml.SafeLoader):
    """Numbers and booleans as in YAML 1.2: `2e-3` is a number, `010` is ten, and `no` is text."""


_Loader.yaml_implicit_resolvers = {
    first: [entry for entry in entries if entry[0].endswith((":null", ":merge"))]
    for first, entries in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _tag, _pattern in {
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9][0-9_]{0,30}",
    "float": r"[-+]?([0-9][0-9_]*\.?[0-9_]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.(inf|nan)",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^(?:{_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value.replace("_", "")))


def _compose(path: Path) -> Any:
    if not path.is_file():
        raise InputError("there is no such file", source=str(path))
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"the file is larger than {MAX_BYTES} bytes", source=str(path))
    return yaml.compose(decode(path.read_bytes(), guess=False).replace("\N{NO-BREAK SPACE}", " "), _Loader)


def read_yaml(path: Path) -> Any:
    """The plain data of a file. Tags that would run code, and keys given twice, are refused."""
    try:
        root = _compose(path)
        waiting, seen = [root], 0
        while waiting:
            node, seen = waiting.pop(), seen + 1
            if seen > MAX_NODES:
                raise InputError("the file's aliases expand too far", source=str(path))
            if isinstance(node, yaml.MappingNode):
                keys = set()
                for key, value in node.value:
                    if str(key.value) in keys:
                        raise InputError(
                            f"the key '{key.value}' is given twice",
                            source=f"{path}:{key.start_mark.line + 1}",
                        )
                    keys.add(str(key.value))
                    waiting += [key, value]
            elif isinstance(node, yaml.SequenceNode):
                waiting += node.value
        return root and _Loader("").construct_document(root)
    except InputError:
        raise
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = f"this is not valid YAML: {getattr(error, 'problem', None) or error}"
        raise InputError(cause, source=f"{path}:{mark.line + 1}" if mark else str(path)) from None


@contextmanager
def located(path: str | Path, *keys: str) -> Iterator[None]:
    """Give an InputError the file and the line of its place, which starts with `keys`."""
    try:
        yield
    except InputError as error:
        if error.source:
            raise
        place = (*keys, *error.place)
        raise InputError(error.cause, place, f"{path}{_line(Path(path), place)}") from None


def _line(path: Path, place: Place) -> str:
    try:
        node, line = _compose(path), ""
    except (InputError, yaml.YAMLError):
        return ""
    for key in place:
        pairs = node.value if isinstance(node, yaml.MappingNode) else []
        match = [(name, value) for name, value in pairs if name.value == str(key)]
        if isinstance(node, yaml.SequenceNode) and isinstance(key, int) and key < len(node.value):
            match = [(node.value[key], node.value[key])]
        if not match:
            break
        line, node = f":{match[0][0].start_mark.line + 1}", match[0][1]
    return line

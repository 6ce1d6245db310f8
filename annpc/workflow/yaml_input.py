"""Reading YAML that people typed, within limits."""

import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from annpc.errors import AnnpcError, quoted
from annpc.scada.formats.encoding import to_utf8

MAX_BYTES = 2**20
MAX_DEPTH = 32
MAX_VALUES = 200_000
_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    """Reads 007 and +01:00 as text, 1e-3 as a number, and a key that stands twice as an error."""

    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise yaml.MarkedYAMLError(problem=f"it is nested more than {MAX_DEPTH} levels deep")
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key {quoted([key.value])} stands twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_Loader.yaml_implicit_resolvers = {
    first: [(tag, pattern) for tag, pattern in resolvers if tag.removeprefix(_TAG) in ("bool", "null", "merge")]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _kind, _pattern in (("int", r"-?(0|[1-9]\d{0,17})$"), ("float", r"-?(\d*\.\d+|\d+(?=e))(e[-+]?\d+)?$")):
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(_pattern), list("-.0123456789"))


def read_yaml(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise AnnpcError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    if len(content) > MAX_BYTES:
        raise AnnpcError(f"{path} is too large for a config: the limit is {MAX_BYTES // 2**20} MiB.")
    text = to_utf8(content, str(path)).decode().translate(str.maketrans("\xa0“”‘’", " \"\"''"))
    return parse_yaml(re.sub(r"(?m)^\t+|[ \t]+(?=\r?$)", lambda blank: "  " * blank[0].count("\t"), text), str(path))


def parse_yaml(text: str, source: str) -> Any:
    try:
        loader = _Loader(text)
        node = loader.get_single_node()
        _check_expansion(node)
        return loader.construct_document(node) if node else None
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        where = f"{source}, line {mark.line + 1}" if mark else source
        raise AnnpcError(f"{where}: {problem}. Mend the YAML; put Windows paths in single quotes.") from None


def _check_expansion(root: yaml.Node | None) -> None:
    """Aliases can make a short file stand for billions of values, or for itself."""
    pending, count = [(root, 0)], 0
    while pending:
        node, depth = pending.pop()
        count += 1
        if count > MAX_VALUES or depth > MAX_DEPTH:
            raise yaml.MarkedYAMLError(problem=f"its aliases exceed {MAX_VALUES:,} values or {MAX_DEPTH} levels")
        if isinstance(node, yaml.MappingNode):
            pending += [(part, depth + 1) for pair in node.value for part in pair]
        elif isinstance(node, yaml.SequenceNode):
            pending += [(part, depth + 1) for part in node.value]

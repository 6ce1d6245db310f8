"""Reading hand-written YAML: configs, and the values of `--set`.

It tolerates what editors and word processors do to a file, keeps values such as 007 as text, and limits size and depth.
"""

import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from annpc.errors import AnnpcError, quoted
from annpc.scada.formats.encoding import to_utf8

#: Limits on a file's size, its nesting, and its number of values once aliases are expanded. They are far above any real
#: config, and keep a wrong or malicious file from exhausting the memory or the stack.
MAX_BYTES = 2**20
MAX_DEPTH = 32
MAX_VALUES = 200_000

_TAG_PREFIX = "tag:yaml.org,2002:"
#: Of YAML's rules for the type of an unquoted value, only these are kept. So dates, 007 and +01:00 stay text.
_KEPT_TAGS = {_TAG_PREFIX + "bool", _TAG_PREFIX + "null", _TAG_PREFIX + "merge"}
#: Numbers are plain decimals: integers without a leading zero, and floats with a point or an exponent.
_INTEGER = re.compile(r"-?(0|[1-9]\d{0,17})$")
_FLOAT = re.compile(r"-?(\d*\.\d+|\d+(?=e))(e[-+]?\d+)?$")
_NUMBER_STARTS = list("-.0123456789")

#: Replaces no-break spaces and curly quotes, which come with text that is pasted from documents.
_PLAIN_PUNCTUATION = str.maketrans("\xa0“”‘’", " \"\"''")
_LEADING_TABS_OR_TRAILING_BLANKS = re.compile(r"(?m)^\t+|[ \t]+(?=\r?$)")


class _Loader(yaml.SafeLoader):
    """A safe loader that also refuses deep nesting and repeated keys."""

    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise yaml.MarkedYAMLError(problem=f"it is nested more than {MAX_DEPTH} levels deep")
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen_keys = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                continue
            if key.value in seen_keys:
                problem = f"the key {quoted([key.value])} stands twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen_keys.add(key.value)
        return super().construct_mapping(node, deep)


def _set_type_rules(loader: type[_Loader]) -> None:
    """Replace the rules by which the loader gives a type to an unquoted value. PyYAML keeps them by first character."""
    loader.yaml_implicit_resolvers = {}
    for first_character, rules in yaml.SafeLoader.yaml_implicit_resolvers.items():
        kept_rules = [(tag, pattern) for tag, pattern in rules if tag in _KEPT_TAGS]
        loader.yaml_implicit_resolvers[first_character] = kept_rules
    loader.add_implicit_resolver(_TAG_PREFIX + "int", _INTEGER, _NUMBER_STARTS)
    loader.add_implicit_resolver(_TAG_PREFIX + "float", _FLOAT, _NUMBER_STARTS)


_set_type_rules(_Loader)


def read_yaml(path: Path) -> Any:
    """Return the content of a YAML file in any common encoding, which may be indented with tabs."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise AnnpcError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    if len(content) > MAX_BYTES:
        raise AnnpcError(f"{path} is too large for a config: the limit is {MAX_BYTES // 2**20} MiB.")
    text = to_utf8(content, str(path)).decode()
    text = text.translate(_PLAIN_PUNCTUATION)
    text = _LEADING_TABS_OR_TRAILING_BLANKS.sub(_two_spaces_per_tab, text)
    return parse_yaml(text, str(path))


def parse_yaml(text: str, source: str) -> Any:
    """Return the value of some YAML, or None if it is empty. `source` names it in errors."""
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        _check_expanded_size(root)
        return loader.construct_document(root) if root else None
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        where = f"{source}, line {mark.line + 1}" if mark else source
        raise AnnpcError(f"{where}: {problem}. Mend the YAML; put Windows paths in single quotes.") from None


def _two_spaces_per_tab(blanks: re.Match[str]) -> str:
    return "  " * blanks[0].count("\t")


def _check_expanded_size(root: yaml.Node | None) -> None:
    """Refuse a short file whose aliases expand to billions of values, or refer to themselves."""
    pending = [(root, 0)]
    value_count = 0
    while pending:
        node, depth = pending.pop()
        value_count += 1
        if value_count > MAX_VALUES or depth > MAX_DEPTH:
            raise yaml.MarkedYAMLError(problem=f"its aliases exceed {MAX_VALUES:,} values or {MAX_DEPTH} levels")
        if isinstance(node, yaml.MappingNode):
            for key, value in node.value:
                pending += [(key, depth + 1), (value, depth + 1)]
        elif isinstance(node, yaml.SequenceNode):
            pending += [(item, depth + 1) for item in node.value]

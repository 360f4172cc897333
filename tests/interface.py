"""A description of everything that a program may rely on.

To pin a release, run ``python -m tests.interface > tests/fixtures/interface-<version>.json`` on it.
"""

import inspect
import json
from dataclasses import fields, is_dataclass
from functools import cached_property
from typing import get_type_hints

import nts_core as nts
from nts_core.cli import flags
from nts_core.common import APP_DIR


def members(cls):
    """Public methods and properties that this package defines, by name."""
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("nts_core"):
            for name, member in vars(base).items():
                if isinstance(member, property | cached_property | classmethod | staticmethod) or inspect.isfunction(
                    member
                ):
                    found[name] = getattr(cls, name)
    return {name: member for name, member in found.items() if not name.startswith("_")}


def field_names(cls):
    names = [field.name for field in fields(cls)] if is_dataclass(cls) else getattr(cls, "_fields", ())
    return [name for name in names if not name.startswith("_")]


def parameters(function):
    """[name, kind, default] for each; the default is None for a required one."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def public_classes():
    """The exported classes, and those that exported functions return."""
    exported = [getattr(nts, name) for name in nts.__all__]
    returned = [get_type_hints(item).get("return") for item in exported if inspect.isfunction(item)]
    classes = [item for item in (*exported, *returned) if inspect.isclass(item)]
    return {cls.__name__: cls for cls in classes if cls.__module__.startswith("nts_core")}


def describe():
    calls = {name: parameters(item) for name in nts.__all__ if inspect.isfunction(item := getattr(nts, name))}
    attributes = {}
    for name, cls in sorted(public_classes().items()):
        attributes[name] = [*field_names(cls), *members(cls)]
        if name in nts.__all__ and cls is not nts.NTSError:
            calls[name] = parameters(cls)
        calls |= {f"{name}.{key}": parameters(member) for key, member in members(cls).items() if callable(member)}
    return {
        "names": sorted(nts.__all__),
        "calls": calls,
        "attributes": attributes,
        "tuples": {name: list(cls._fields) for name, cls in public_classes().items() if issubclass(cls, tuple)},
        "flags": {flag: action.default for action in flags.parser()._actions for flag in action.option_strings},
        "pages": sorted(path.stem for path in (APP_DIR / "pages").glob("[a-z]*.py")),
    }


if __name__ == "__main__":
    parts = []
    for title, part in describe().items():
        rows = [f"  {json.dumps(key)}: {json.dumps(part[key])}" for key in part] if isinstance(part, dict) else None
        parts.append(f' "{title}": ' + ("{\n" + ",\n".join(rows) + "\n }" if rows else json.dumps(part)))
    print("{\n" + ",\n".join(parts) + "\n}")

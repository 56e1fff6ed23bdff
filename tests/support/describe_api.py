"""Everything that programs and flowgraphs can depend on, as plain data.

Run it on a release to record what that release promised: python describe_api.py GRC_DIR > FILE.json
"""

import argparse
import dataclasses
import inspect
import json
import sys
from pathlib import Path

import yaml
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.cli.main import _build_parser


def default_of(parameter):
    if parameter.default is parameter.empty:
        return None
    return getattr(parameter.default, "__name__", repr(parameter.default))


def arguments(function):
    """[name, may be positional, default] for each; the default is None if it is required."""
    return [
        [p.name, p.kind != p.KEYWORD_ONLY, default_of(p)]
        for p in inspect.signature(function).parameters.values()
        if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    ]


def members(kind):
    names = {name for name in dir(kind) if not name.startswith("_")}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return sorted(names)


def export(value):
    if not callable(value):
        return {}
    entry = {"arguments": arguments(value.__init__ if inspect.isclass(value) else value)}
    if hasattr(value, "to_basic_block"):
        entry["members"] = [name for name in members(value) if name.startswith("set_")]
        entry["cmd_keys"] = sorted(getattr(value, "adjustable", ()))
    elif inspect.isclass(value):
        entry["members"] = members(value)
    return entry


def companion_block(path):
    block = yaml.safe_load(path.read_text())
    ports = [*block.get("inputs", ()), *block.get("outputs", ())]
    return block["id"], {
        "parameters": [parameter["id"] for parameter in block["parameters"]],
        "options": [
            f"{parameter['id']}={option}"
            for parameter in block["parameters"]
            for option in parameter.get("options", ())
        ],
        "message_ports": [port["id"] for port in ports if port.get("domain") == "message"],
    }


def flags():
    (commands,) = (a for a in _build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: sorted(flag for action in parser._actions for flag in action.option_strings)
        for name, parser in commands.choices.items()
    }


def describe(grc_dir):
    return {
        "exports": {name: export(getattr(sb, name)) for name in sorted(sb.__all__)},
        "blocks": dict(map(companion_block, sorted(Path(grc_dir).glob("*.block.yml")))),
        "flags": flags(),
    }


if __name__ == "__main__":
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(e)}" for name, e in entries.items())
        + "\n}"
        for part, entries in describe(sys.argv[1]).items()
    ]
    print("{" + ",\n".join(parts) + "}")

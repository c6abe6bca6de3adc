"""A release, taken from the git history, and what it offered. Run as a script, this lists that.

The script runs on every release and on today's code, so it uses only what they all have.
"""

import inspect
import io
import json
import os
import re
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

#: Those whose stored results are tested, oldest first; and the latest, of which the surface is.
RELEASES, LATEST = ("a38e15b",), "f56ca0e"
REQUIRED = "required"


def lacks_history(commit, repository):
    """True outside git, or where a shallow clone lacks `commit`. A mistyped one is an error."""
    if not (repository / ".git").exists():
        return True
    is_shallow = _git(repository, "rev-parse", "--is-shallow-repository").strip() == b"true"
    return is_shallow and not _git(repository, "rev-list", "--ignore-missing", "-1", commit)


def checkout(commit, repository, folder):
    """The release's files in `folder`."""
    with tarfile.open(fileobj=io.BytesIO(_git(repository, "archive", commit))) as files:
        files.extractall(folder, filter="data")
    return folder


def _git(repository, *arguments):
    return subprocess.check_output(["git", *arguments], cwd=repository)


def importing(root):
    """Environment variables that put the tree at `root` before any installed netmodes."""
    path = os.pathsep.join(str(root / part) for part in ("workflow", "tests"))
    return os.environ | {"PYTHONPATH": path}


def python_in(root, *arguments, cwd=None):
    """What Python prints with the library and the test support of the tree at `root`."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.check_output(command, env=importing(root), cwd=cwd, text=True)


def surface_of(root):
    """The public names, config keys and commands of the tree at `root`."""
    surface = json.loads(python_in(root, "-P", __file__))
    assert Path(surface["workflow"]) == root.resolve()
    return surface


def _parameters(function):
    if inspect.isclass(function) and issubclass(function, Exception):
        return {}
    found = {}
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        is_positional = each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
        is_starred = each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        is_required = each.default is each.empty and not is_starred
        found[each.name] = {
            "kind": each.kind.name,
            "position": place if is_positional else None,
            "default": REQUIRED if is_required else repr(each.default),
        }
    return found


def _types_in(annotation):
    """A type such as ``list[Condition] | None``, and every type inside it."""
    yield annotation
    for inner in get_args(annotation):
        yield from _types_in(inner)


def _keys(block, prefix=""):
    """Each key by its dotted name, with its default and choices."""
    found = {}
    for name, field in block.model_fields.items():
        default = field.get_default(call_default_factory=True)
        shown = "a block" if isinstance(default, BaseModel) else repr(default)
        choices = []
        for each in _types_in(field.annotation):
            if get_origin(each) is Literal:
                choices += get_args(each)
            elif inspect.isclass(each) and issubclass(each, BaseModel):
                found |= _keys(each, f"{prefix}{name}.")
        found[prefix + name] = {
            "default": REQUIRED if field.is_required() else shown,
            "choices": choices,
        }
    return found


def _help(*command):
    wide = os.environ | {"COLUMNS": "10000", "NO_COLOR": "1"}
    return subprocess.check_output(
        [sys.executable, "-m", "netmodes", *command, "--help"], env=wide, text=True
    )


def _command(text):
    """From a command's help: its flags with their choices, and what else its usage asks for."""
    flags = {}
    for spellings in re.findall(r"^  (-.*?)(?:  |$)", text, re.M):
        choices = re.search(r"\{(.*?)\}", spellings)
        for flag in re.findall(r"(?:^|, )(-[\w-]+)", spellings):
            flags[flag] = choices[1].split(",") if choices else []
    optional_flags_and_subcommands = r" \[-.*?\]| \{.*?\}"
    return {
        "flags": flags,
        "usage": re.sub(optional_flags_and_subcommands, "", text.split("\n")[0]),
    }


def _commands():
    top = _help()
    # The flags of `run` are Snakemake's own.
    names = re.search(r"\{(.*?)\}", top)[1].split(",")
    return {"netmodes": _command(top)} | {
        name: _command("" if name == "run" else _help(name)) for name in names
    }


def _surface():
    import netmodes
    from netmodes.config.load import load_settings
    from netmodes.planning.code import WORKFLOW

    public = {name: getattr(netmodes, name) for name in netmodes.__all__}
    return {
        "workflow": str(WORKFLOW.resolve()),
        "parameters": {name: _parameters(each) for name, each in public.items()},
        "bases": {
            name: [base.__name__ for base in each.__mro__]
            for name, each in public.items()
            if inspect.isclass(each)
        },
        "keys": _keys(type(load_settings(WORKFLOW / "config/config.yaml"))),
        "commands": _commands(),
    }


if __name__ == "__main__":
    print(json.dumps(_surface()))

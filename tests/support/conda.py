"""A stand-in for ``conda``, which needs no network. Run as a script, this is that command.

An environment is a virtual one with links to those installed packages that its file lists, and to
what they require. Snakemake puts the launcher's packages on every job's path, where they would
hide a gap in a list. So all but Snakemake's own requirements are made impossible to import,
or to find for their data files.
"""

import json
import os
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from support.environments import pins_in

ACTIVATE = 'export CONDA_PREFIX="$1" PATH="$1/bin:$PATH"\n'
SITECUSTOMIZE = """
from importlib.machinery import PathFinder

find_spec, find = PathFinder.find_spec, PathFinder.find_distributions
PathFinder.find_spec = lambda name, *arguments, **options: (
    None if name in {modules} else find_spec(name, *arguments, **options)
)
PathFinder.find_distributions = lambda *arguments, **options: (
    each for each in find(*arguments, **options) if each.name not in {distributions}
)
"""


def with_conda(folder):
    """Environment variables under which ``conda`` is the stand-in, kept in `folder`."""
    (folder / "bin").mkdir(parents=True)
    (folder / "bin/activate").write_text(ACTIVATE)
    (folder / "bin/conda").write_text(
        f"#!/bin/sh\nPYTHONPATH='{Path(__file__).parents[1]}' "
        f"exec '{sys.executable}' -m support.conda '{folder}' \"$@\"\n"
    )
    (folder / "bin/conda").chmod(0o755)
    return os.environ | {"PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"}


def _with_requirements(names):
    found, todo = set(), list(names)
    while todo:
        name = canonicalize_name(todo.pop())
        if name not in found:
            found.add(name)
            required = map(Requirement, metadata.requires(name) or ())
            todo += [r.name for r in required if not r.marker or r.marker.evaluate({"extra": ""})]
    return found


def _create(file, prefix):
    venv.create(prefix, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(prefix)}))
    listed = _with_requirements(pins_in(file))
    for distribution in map(metadata.distribution, listed):
        for top in {path.parts[0] for path in distribution.files} - {"..", "__pycache__"}:
            if not (packages / top).exists():
                (packages / top).symlink_to(distribution.locate_file(top))
    visible = listed | _with_requirements(["snakemake"]) | {"netmodes"}
    hidden = {d.name for d in metadata.distributions() if canonicalize_name(d.name) not in visible}
    modules = [
        module
        for module, owners in metadata.packages_distributions().items()
        if hidden.issuperset(owners)
    ]
    hiding = SITECUSTOMIZE.format(modules=modules, distributions=sorted(hidden))
    (packages / "sitecustomize.py").write_text(hiding)


def _conda(base, command, *flags):
    if command == "env":
        _create(*(Path(flags[flags.index(flag) + 1]) for flag in ("--file", "--prefix")))
    elif command == "info":
        print(json.dumps({"conda_prefix": base, "platform": "linux-64"}))
    elif command == "config":
        print(json.dumps({"get": {"channel_priority": "strict"}}))
    elif command == "--version":
        print("conda 99.0.0")
    elif command != "clean":
        sys.exit(f"The stand-in for conda has no command {command}.")


if __name__ == "__main__":
    _conda(*sys.argv[1:])

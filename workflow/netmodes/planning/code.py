"""Where the workflow's files are, and a digest of the code that each script runs.

Snakemake misses edits to imported modules, and reruns after any reinstall. A digest of the code
itself, without its comments and docstrings, does neither. It is the same under every Python.
"""

import ast
import hashlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

LIBRARY = Path(__file__).parents[1]
#: The folder with the Snakefile: inside the wheel, or the root of a checkout.
WORKFLOW = LIBRARY / "pipeline" if (LIBRARY / "pipeline").is_dir() else LIBRARY.parents[1]
SCRIPTS = WORKFLOW / "workflow" / "scripts"
#: They word and raise errors, and change no result.
_IGNORED = ("netmodes.errors", "netmodes.limits")
_IN_EVERY_JOB = ("snakemake", "xarray", "netCDF4", "numpy")


class _Parsed(NamedTuple):
    #: In canonical form.
    code: str
    #: Those of ours that it imports or reads.
    files: tuple[Path, ...] = ()
    imported: tuple[str, ...] = ()


@cache
def _parse(path: Path) -> _Parsed:
    source = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        return _Parsed(source)
    imported: list[str] = []
    code = _canonical(ast.parse(source), imported)
    ours = [name for name in imported if name.startswith("netmodes.")]
    files = [module_file(name) for name in ours if not name.startswith(_IGNORED)]
    files += path.parent.glob(f"{path.stem}_assets/*")
    return _Parsed(code, tuple(file for file in files if file.is_file()), tuple(imported))


def _canonical(node: object, imported: list[str]) -> str:
    """A syntax tree as text. The modules that it imports are added to `imported`.

    ``ast.dump`` and ``ast.unparse`` will not do, as each Python writes them differently. Fields
    that are empty are left out, since later versions add such fields.
    """
    if isinstance(node, list):
        return ",".join(_canonical(each, imported) for each in node if not _is_inert(each))
    if not isinstance(node, ast.AST):
        return ascii(node)
    if isinstance(node, ast.Import):
        imported += [alias.name for alias in node.names]
    elif isinstance(node, ast.ImportFrom) and node.module:
        imported += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    elif isinstance(node, ast.JoinedStr):  # some versions pad f-strings with empty pieces
        node.values = [piece for piece in node.values if getattr(piece, "value", None) != ""]
    fields = [
        f"{name}=({_canonical(value, imported)})"
        for name, value in sorted(ast.iter_fields(node))
        if value is not None and value != []
    ]
    return f"{type(node).__name__}[{','.join(fields)}]"


def _is_inert(node: object) -> bool:
    """A docstring; or a config key, whose default acts only through the rule's own settings."""
    match node:
        case ast.Expr(value=ast.Constant()):
            return True
        case ast.AnnAssign(value=ast.Call(func=ast.Name(id="key"))):
            return True
    return False


def module_file(name: str) -> Path:
    """Where a dotted name such as ``netmodes.store`` would lie, if it is a module."""
    return LIBRARY.parent / f"{name.replace('.', '/')}.py"


def code_files(*entries: Path) -> list[Path]:
    """These files, and all of the library's that they can reach."""
    found, todo = set(entries), list(entries)
    while todo:
        new = set(_parse(todo.pop()).files) - found
        found |= new
        todo += new
    return list(found)


@cache
def digest_of(*entries: Path) -> str:
    """Of these files, and of all the library code that they can reach."""
    code = "\0".join(sorted(_parse(path).code for path in code_files(*entries)))
    return hashlib.sha256(code.encode()).hexdigest()[:16]


@cache
def digest(script: str, *modules: str) -> str:
    """Of ``workflow/scripts/<script>.py``, and of the `modules` that it imports by their names."""
    return digest_of(SCRIPTS / f"{script}.py", *map(module_file, modules))


@cache
def imports(script: str, *modules: str) -> frozenset[str]:
    """The modules that the code behind that `digest` names, and those that every job has."""
    files = code_files(SCRIPTS / f"{script}.py", *map(module_file, modules))
    named = (name for path in files for name in _parse(path).imported)
    return frozenset({*named, *_IN_EVERY_JOB})


def environments_digest() -> str:
    """Of the conda environments' pins, without their comments."""
    files = sorted((WORKFLOW / "envs").glob("*.yaml"))
    lines = [line for file in files for line in file.read_text(encoding="utf-8").splitlines()]
    pins = "".join(line.partition("#")[0].strip() for line in lines)
    return hashlib.sha256(pins.encode()).hexdigest()[:16]

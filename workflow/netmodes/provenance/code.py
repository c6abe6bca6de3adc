"""A digest of the code that each script runs.

Snakemake misses edits to imported modules, and reruns after any reinstall. A digest of the code
itself, without its comments, docstrings and messages, does neither. It is the same under every
Python.
"""

import ast
import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from netmodes.installation import LIBRARY, SCRIPTS, WORKFLOW

#: They word and raise errors, and change no result.
_IGNORED = ("netmodes.errors", "netmodes.limits")
#: The adapter reaches them, but they change no result: they log a job and file its record. The
#: config's blocks count for the jobs whose own code uses them.
_BESIDE_THE_ADAPTER = (
    "netmodes.config.shared",
    "netmodes.provenance.changes",
    "netmodes.provenance.ledger",
    "netmodes.running.causes",
    "netmodes.running.job_log",
)
_IN_EVERY_JOB = ("snakemake", "xarray", "netCDF4", "numpy")


#: The files behind each digest that `digest` has given.
_digested: dict[str, set[Path]] = {}


class _Parsed(NamedTuple):
    source: str
    #: In canonical form.
    code: str
    #: Those of ours that it imports or reads.
    files: tuple[Path, ...] = ()
    imported: tuple[str, ...] = ()


@cache
def _parse(path: Path) -> _Parsed:
    return _parse_text(path, path.read_text(encoding="utf-8"))


def _parse_text(path: Path, source: str) -> _Parsed:
    if path.suffix != ".py":
        return _Parsed(source, source)
    imported: list[str] = []
    code = _canonical(ast.parse(source), imported)
    ours = [name for name in imported if name.startswith("netmodes.")]
    files = [module_file(name) for name in ours if not name.startswith(_IGNORED)]
    files += path.parent.glob(f"{path.stem}_assets/*")
    return _Parsed(source, code, tuple(file for file in files if file.is_file()), tuple(imported))


def _canonical(node: object, imported: list[str]) -> str:
    """Return a syntax tree as text. The modules that it imports are added to `imported`.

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
    elif message := _message_in(node):
        message.args = []
    elif isinstance(node, ast.JoinedStr):  # some versions pad f-strings with empty pieces
        node.values = [piece for piece in node.values if getattr(piece, "value", None) != ""]
    fields = [
        f"{name}=({_canonical(value, imported)})"
        for name, value in sorted(ast.iter_fields(node))
        if value is not None and value != []
    ]
    return f"{type(node).__name__}[{','.join(fields)}]"


def _message_in(node: ast.AST) -> ast.Call | None:
    """Return the call that words a warning or an error. Only whether it is given counts."""
    match node:
        case ast.Raise(exc=ast.Call() as call):
            return call
        case ast.Call(func=ast.Attribute(ast.Name(id="log"), "warning" | "error" | "exception")):
            return node
    return None


def _is_inert(node: object) -> bool:
    """Return whether it is a docstring, a line for the log alone, or a key of the config.

    A key's default acts only through the rule's own settings.
    """
    match node:
        case ast.Expr(value=ast.Constant()):
            return True
        case ast.Expr(value=ast.Call(func=ast.Attribute(ast.Name(id="log"), "info" | "debug"))):
            return True
        case ast.AnnAssign(value=ast.Call(func=ast.Name(id="key"))):
            return True
    return False


def module_file(name: str) -> Path:
    """Return the file that a dotted name such as ``netmodes.store`` has, if it is a module."""
    path = LIBRARY.parent / name.replace(".", "/")
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def code_files(*entries: Path, without: Iterable[str] = ()) -> list[Path]:
    """Return these files, and all of the library's that they can reach `without` some modules."""
    found, todo, barred = set(entries), list(entries), set(map(module_file, without))
    while todo:
        new = set(_parse(todo.pop()).files) - found - barred
        found |= new
        todo += new
    return list(found)


@cache
def digest_of(*entries: Path) -> str:
    """Return a digest of these files, and of all the library code that they can reach."""
    return _digest(code_files(*entries))


def _digest(files: Iterable[Path]) -> str:
    code = "\0".join(sorted(_parse(path).code for path in files))
    return hashlib.sha256(code.encode()).hexdigest()[:16]


@cache
def digest(script: str, *modules: str) -> str:
    """Return a digest of a rule's script, the adapter, and the `modules` that it loads by name."""
    files = set(code_files(SCRIPTS / f"{script}.py", *map(module_file, modules)))
    files.update(code_files(SCRIPTS / "adapter.py", without=_BESIDE_THE_ADAPTER))
    result = _digest(files)
    _digested[result] = files
    return result


def edited_code(known_digest: str) -> list[Path]:
    """Return the files behind a `digest` whose code has changed since that was taken."""
    return [path for path in _digested[known_digest] if _is_edited(path)]


def _is_edited(path: Path) -> bool:
    then = _parse(path)
    try:
        source = path.read_text(encoding="utf-8")
        return source != then.source and _parse_text(path, source).code != then.code
    except (FileNotFoundError, SyntaxError):
        return True


@cache
def imports(script: str, *modules: str) -> frozenset[str]:
    """Return the modules that the code behind that `digest` names, and those that every job has."""
    files = code_files(SCRIPTS / f"{script}.py", *map(module_file, modules))
    named = (name for path in files for name in _parse(path).imported)
    return frozenset({*named, *_IN_EVERY_JOB})


@cache
def environment_digest(name: str) -> str:
    """Return a digest of the pins in ``envs/<name>.yaml``, without their comments."""
    lines = (WORKFLOW / "envs" / f"{name}.yaml").read_text(encoding="utf-8").splitlines()
    pins = "".join(line.partition("#")[0].strip() for line in lines)
    return hashlib.sha256(pins.encode()).hexdigest()[:16]

"""`load`: a run's results, each model by its name."""

import warnings
from collections.abc import Container, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar

import xarray as xr

from netmodes import store
from netmodes.connections.results import belong_together, with_connections
from netmodes.errors import InputError, did_you_mean, listing
from netmodes.provenance.folders import models_in, result_stems, subjects_in
from netmodes.provenance.freshness import Freshness
from netmodes.provenance.ledger import Ledger
from netmodes.store.reading import lies_in_parts, read_directly

Item = TypeVar("Item")


class UnknownNameError(InputError, KeyError, AttributeError):
    """Also those two, so that ``get`` and ``hasattr`` work as usual."""

    def __str__(self) -> str:
        return str(self.args[0])


class _Named(Mapping[str, Item]):
    def __init__(self, path: Path, names: list[str]) -> None:
        self.path, self._names = path, names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.path}: {listing(self._names, 50)}>"

    def _unknown(self, name: str) -> UnknownNameError:
        hint = did_you_mean(str(name), self._names)
        return UnknownNameError(f"{self.path} has no '{name}', but {listing(self._names)}.{hint}")


class Files(_Named[xr.Dataset]):
    """The netCDF files of one model or subject, by their stems: ``["networks"]`` or ``.networks``.

    Each is an `xarray.Dataset` whose arrays are read when they are used. ``networks`` comes with
    the variables of ``connections`` too. A file that is out of date opens with a warning.
    """

    def __init__(self, path: Path, freshness: Freshness) -> None:
        self._freshness = freshness
        super().__init__(path, result_stems(path))
        self._opened: dict[str, xr.Dataset] = {}

    def __getitem__(self, name: str) -> xr.Dataset:
        if name not in self._names:
            raise self._unknown(name)
        if name not in self._opened:
            file = self.path / f"{name}.nc"
            if reason := self._freshness.why_out_of_date(self._freshness.ledger.name_of(file)):
                text = f"{file} is out of date ({reason}). Run netmodes to its end to renew it."
                warnings.warn(text, stacklevel=2)
            self._opened[name] = _open(file)
            if name == "networks" and "connections" in self:
                self._add_connections(self._opened[name])
        return self._opened[name]

    def _add_connections(self, networks: xr.Dataset) -> None:
        if belong_together(networks, self["connections"]):
            networks.update(with_connections(networks, self["connections"]))
        else:
            warnings.warn(
                f"{self.path / 'connections.nc'} is of an earlier search than networks.nc, so the "
                "networks come without connections. Run netmodes again.",
                stacklevel=2,
            )

    def __getattr__(self, name: str) -> xr.Dataset:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._names]

    @property
    def components(self) -> xr.Dataset:
        """The model that was tested, with ``stats``. `plot` then draws a component's null band.

        That is ``model``; or where groups were compared, ``pooled``.
        """
        model = self["pooled" if "pooled" in self else "model"]
        if "stats" not in self:
            return model
        return model.assign(self["stats"][[name for name in self["stats"] if name not in model]])

    def close(self) -> None:
        """Let go of the files. They open again if they are used."""
        for dataset in self._opened.values():
            dataset.close()
        self._opened.clear()


def _open(path: Path) -> xr.Dataset:
    try:
        dataset = store.open_lazily(path)
    except OSError as error:
        raise InputError(f"{path} is damaged ({error.strerror}). Run netmodes again.") from error
    if path.stem == "tensor" and lies_in_parts(tensor := store.main_variable(dataset), path):
        dataset[tensor.name] = read_directly(tensor, path)
    return dataset


class Subjects(dict[str, Files]):
    """Each subject's `Files` by its label. The `former` ones open only by name, with a warning."""

    def __init__(self, found: Mapping[str, Files], left_over: Container[str]) -> None:
        self.former = {label: own for label, own in found.items() if own.path.name in left_over}
        super().__init__({label: own for label, own in found.items() if label not in self.former})

    def __missing__(self, label: str) -> Files:
        return _left_over(self.former[label])


class Results(_Named[Files]):
    """Each model's `Files`, by its folder's name, such as ``task/left``.

    The last part of a name will do, if only one model has it. Models and subjects that the latest
    run's config no longer has are not listed. By their names, they still open with a warning.
    """

    def __init__(self, path: Path) -> None:
        freshness = Freshness(Ledger(path))
        #: The folders of models and subjects that the latest run's config does not have.
        self.left_over = freshness.left_over()
        subjects = {label: Files(path / f"sub-{label}", freshness) for label in subjects_in(path)}
        #: Each subject's `Files`, such as ``parcels``, by its label.
        self.subjects = Subjects(subjects, self.left_over)
        self._models = {name: Files(path / name, freshness) for name in models_in(path)}
        super().__init__(path, [name for name in self._models if name not in self.left_over])

    def __getitem__(self, name: str) -> Files:
        called = _called(name, self._names) or _called(name, self._models)
        if len(called) != 1:
            raise self._unknown(name)
        files = self._models[called[0]]
        return _left_over(files) if called[0] in self.left_over else files

    def __contains__(self, name: object) -> bool:
        return len(_called(name, self._names)) == 1

    def __repr__(self) -> str:
        left_over = f"; left from an earlier config: {listing(self.left_over)}"
        return f"{super().__repr__()[:-1]}{left_over if self.left_over else ''}>"

    def close(self) -> None:
        """Let go of all files. Leaving a ``with`` block does so too."""
        for files in (
            *self._models.values(),
            *self.subjects.values(),
            *self.subjects.former.values(),
        ):
            files.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()


def _called(name: object, names: Iterable[str]) -> list[str]:
    """Return the one of `names` that is `name`, or else those that end in it."""
    exact = [each for each in names if each == name]
    return exact or [each for each in names if each.endswith(f"/{name}")]


def _left_over(files: Files) -> Files:
    warnings.warn(
        f"{files.path} is left from an earlier config: the latest run's does not have it, so it "
        "may be out of date. Run netmodes with a config that has it, or delete it.",
        stacklevel=3,
    )
    return files


def load(results: str | Path = "results") -> Results:
    """Open what a run has written. No file is read until it is used.

    Parameters
    ----------
    results : str or Path
        The folder with ``report.html``, which the config's ``results`` names.

    Returns
    -------
    Results
        A mapping from each model's name to its files: ``load()["task/left"].networks``.
    """
    path = Path(results).expanduser()
    if not path.is_dir():
        raise InputError(f"{path} is no folder. Give the one that the config's `results` names.")
    found = Results(path)
    if not (found or found.left_over or any(found.subjects.values())):
        raise InputError(
            f"{path} holds no results of netmodes. Give the folder with report.html, or run "
            "netmodes first."
        )
    return found

"""`load`: a run's results, each model by its name."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar

import xarray as xr

from netmodes import store
from netmodes.connections.results import belong_together, with_connections
from netmodes.errors import InputError, did_you_mean, listing
from netmodes.joined import read_from_parts

Item = TypeVar("Item")
#: Folders of the results that hold no model.
NO_MODELS = ("anatomy", "bids", "logs", "records")
#: Files that serve only the workflow.
INTERMEDIATE = ("compressed", "found")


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
    the variables of ``connections`` too.
    """

    def __init__(self, path: Path) -> None:
        stems = sorted(file.stem for file in path.glob("[!.]*.nc"))
        super().__init__(path, [stem for stem in stems if stem not in INTERMEDIATE])
        self._opened: dict[str, xr.Dataset] = {}

    def __getitem__(self, name: str) -> xr.Dataset:
        if name not in self._names:
            raise self._unknown(name)
        if name not in self._opened:
            self._opened[name] = _open(self.path / f"{name}.nc")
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
    if path.stem == "tensor":  # plain xarray would read a missing part as NaN
        tensor = store.main_variable(dataset)
        dataset[tensor.name] = read_from_parts(tensor, path)
    return dataset


class Results(_Named[Files]):
    """Each model's `Files`, by its folder's name, such as ``task/left``.

    The last part of a name will do, if only one model has it.
    """

    def __init__(self, path: Path) -> None:
        tops = [each for each in path.glob("[!.]*/") if each.name not in NO_MODELS]
        #: Each subject's `Files`, such as ``parcels``, by its label.
        self.subjects = {
            top.name.removeprefix("sub-"): Files(top)
            for top in sorted(tops)
            if top.name.startswith("sub-")
        }
        analyses = sorted(top for top in tops if not top.name.startswith("sub-"))
        self._models: dict[str, Files] = {}
        for top in analyses:
            own = Files(top)
            for files in [own] if own else map(Files, sorted(top.glob("[!.]*/"))):
                if files:
                    self._models[files.path.relative_to(path).as_posix()] = files
        super().__init__(path, list(self._models))

    def __getitem__(self, name: str) -> Files:
        if name not in self:
            raise self._unknown(name)
        return self._models[self._called(name)[0]]

    def __contains__(self, name: object) -> bool:
        return len(self._called(name)) == 1

    def _called(self, name: object) -> list[str]:
        exact = [each for each in self._names if each == name]
        return exact or [each for each in self._names if each.endswith(f"/{name}")]

    def close(self) -> None:
        """Let go of all files. Leaving a ``with`` block does so too."""
        for files in (*self._models.values(), *self.subjects.values()):
            files.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()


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
    if not (found or any(found.subjects.values())):
        raise InputError(
            f"{path} holds no results of netmodes. Give the folder with report.html, or run "
            "netmodes first."
        )
    return found

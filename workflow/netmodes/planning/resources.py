"""Each job's memory, disk and time, from the size of its data.

Memory is the arrays that a step holds at its peak, on top of what Python and the imports take.
Times are those of one 2.6 GHz core with AVX-512; slower nodes are what the allowance is for.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from netmodes.decomposition.bases import basis_size
from netmodes.networks.thinning import time_stride
from netmodes.planning.sizes import Sizes, kind_of, models_of
from netmodes.planning.survey import Survey

MB = 1e6
IMPORTS = 400 * MB
#: Room for what the formulas leave out, and for slower processors and file systems.
MEMORY_ALLOWANCE, DISK_ALLOWANCE, TIME_ALLOWANCE = 1.25, 1.25, 5
#: Floating-point operations, and bytes read or written, in a second.
FLOPS, BYTES = 5e10, 5e8
COMPILING = 30


class Need(NamedTuple):
    memory: float = 0  # bytes, beyond the imports
    disk: float = 0  # bytes of output
    seconds: float = 0
    scratch: float = 0  # bytes of temporary files

    def requested(self, attempt: int = 1) -> dict[str, int]:
        """Snakemake's resources. Each retry asks for more."""
        return {
            "mem_mb": math.ceil((IMPORTS + self.memory) * MEMORY_ALLOWANCE * attempt / MB),
            "disk_mb": math.ceil((self.disk + self.scratch) * DISK_ALLOWANCE / MB) + 20,
            "runtime": math.ceil((self.seconds + COMPILING) * TIME_ALLOWANCE * attempt / 60),
        }


class Needs(Sizes):
    """A method for each kind of job. Its arguments are wildcards of the rule."""

    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        self.models = models_of(self.settings)

    def of_job(self, job: str, wildcards: Mapping[str, str]) -> Need:
        method = getattr(self, job)
        names = method.__code__.co_varnames[1 : method.__code__.co_argcount]
        return method(*(wildcards[name] for name in names))

    def tensor_bytes(self) -> dict[str, int]:
        return {model: 4 * math.prod(self.group_shape(model)) for model in self.models}

    def every_job(self) -> list[Need]:
        """Near enough, for the totals: the small jobs are left out."""
        subjects, survey = self.survey.subjects, self.survey
        stages = [self.clean, self.epochs, self.parcellate]
        stages += [self.forward, self.inverse] if survey.has_sources else []
        stages += [self.simulate] if self.settings.simulation else []
        jobs = [stage(subject) for stage in stages for subject in subjects]
        for model in self.models:
            jobs += [self.subject_tensor(subject, model) for subject in subjects]
            if kind_of(model) in ("task", "contrasts", "induced", "naturalistic", "coupled"):
                jobs += [self.concatenate(model), self.compress(model), self.final_model(model)]
            if kind_of(model) in ("task", "contrasts"):
                jobs.append(self.find_networks(model))
        return jobs

    def disk_bytes(self) -> float:
        jobs = self.every_job()
        return sum(job.disk for job in jobs) + max(job.scratch for job in jobs)

    def small(self) -> Need:
        return Need(100 * MB, 10 * MB, 10)

    def simulate(self, subject: str) -> Need:
        size = self.of(subject)
        values = size.native_values * (1 + 400 / size.n_channels)
        return Need(200 * MB + 24 * values, 6 * size.native_values + 15 * MB, 10 + values / 5e6)

    def head_model(self) -> Need:
        return Need(500 * MB, 60 * MB, 30)

    def clean(self, subject: str) -> Need:
        size = self.of(subject)
        values = size.n_channels * size.n_samples
        memory = 450 * MB + 34 * size.run_values + 28 * size.loaded_values
        return Need(
            memory, 4 * values + 3 * MB * size.n_runs, size.native_values / 3e7 + 15 * size.n_runs
        )

    def epochs(self, subject: str) -> Need:
        size = self.of(subject)
        values = size.n_trials * size.n_channels * self.cut_samples
        return Need(17 * size.run_values + 26 * min(values, 4e7), 4 * values, values / 2e7)

    def forward(self, subject: str) -> Need:
        size = self.of(subject)
        values = 3 * self.n_sources * size.n_channels
        return Need(
            500 * MB + 40 * values, size.n_runs * (4 * values + 2 * MB), size.n_runs * values / 3e5
        )

    def inverse(self, subject: str) -> Need:
        size = self.of(subject)
        values = self.n_sources * size.n_channels
        baseline = self.epochs(subject).disk * 4 if self.settings.source.noise == "baseline" else 0
        return Need(
            100 * MB + 160 * values + baseline,
            size.n_runs * (12 * values + 5 * MB),
            5 * size.n_runs,
        )

    def parcellate(self, subject: str) -> Need:
        return self._series(subject, self.n_parcels)

    def sensor_series(self, subject: str) -> Need:
        return self._series(subject, self.of(subject).n_channels)

    def _series(self, subject: str, n_nodes: int) -> Need:
        size = self.of(subject)
        samples = size.n_trials * self.cut_samples
        kernels = 8 * size.n_runs * self.n_sources * size.n_channels
        memory = 36 * min(samples * size.n_channels, 4e7) + 14 * samples * n_nodes + kernels
        return Need(memory, 4 * samples * n_nodes, samples * size.n_channels / 2e7)

    def continuous(self, subject: str) -> Need:
        size = self.of(subject)
        values = size.n_samples * self.n_parcels
        return Need(
            100 * MB + 26 * size.run_values + 14 * values, 4.1 * values, size.n_samples / 2e4
        )

    def subject_tensor(self, subject: str, model: str) -> Need:
        size, kind = self.of(subject), kind_of(model)
        n_rows, n_freqs, n_edges = self.subject_shape(model, subject)
        tensor = 4 * n_rows * n_freqs * n_edges
        series = 4 * self.n_parcels * (size.n_trials * self.cut_samples or size.n_samples)
        if kind in ("task", "contrasts"):
            copies = 1.1 if kind == "task" else 2.1
            return Need(
                copies * tensor + 4 * series, tensor, tensor * (1 + size.n_trials / 80) / 2e8
            )
        if kind == "change_points":
            series = 4 * size.n_channels * size.n_trials * self.cut_samples
            return Need(2 * tensor + 14 * series, tensor, series / 5e6)
        if kind == "induced":
            return Need(300 * MB + self.parcellate(subject).memory, tensor, tensor / 5e7)
        series = 4 * self.n_parcels * size.n_samples
        if kind == "fourier_ica":
            maps = 8 * self.settings.fourier_ica.n_components * n_freqs * self.n_sources
            memory = 16 * size.run_values + 40 * n_rows * n_freqs * size.n_channels + 8 * maps
            return Need(memory, 10 * MB, maps * self.settings.fourier_ica.repeats / 2e7)
        if kind == "envelope_pca":
            return Need(100 * MB + 3 * tensor + 24 * series, tensor, n_rows / 3 + 60)
        return Need(600 * MB + 4 * series, tensor, tensor / 2e7)

    def concatenate(self, model: str) -> Need:
        size = 4 * math.prod(self.group_shape(model))
        return Need(200 * MB, size, 2 * size / BYTES)

    @property
    def basis_size(self) -> int:
        settings = self.settings.decomposition
        return settings.basis_size or basis_size(settings.largest_rank)

    def _compressed_bytes(self, model: str) -> float:
        (n_rows, n_freqs, n_edges), size = self.group_shape(model), self.basis_size
        return 4 * size * (n_rows + n_edges + n_freqs * min(size, n_edges))

    def compress(self, model: str) -> Need:
        (n_rows, n_freqs, n_edges), size = self.group_shape(model), self.basis_size
        values, stored = n_rows * n_freqs * n_edges, self._compressed_bytes(model)
        seconds = 9 * size * values / FLOPS + 20 * values / BYTES
        return Need(
            550 * MB + 5 * stored, stored, seconds, 4 * n_rows * n_freqs * min(size, n_edges)
        )

    def fit_cp(self, model: str, rank: str) -> Need:
        settings, shape = self.settings.decomposition, self.group_shape(model)
        factors, stored = 4 * int(rank) * sum(shape), self._compressed_bytes(model)
        is_whole = settings.solver == "tensorly"
        read = 4 * math.prod(shape) if is_whole else stored
        iterations = settings.repeats * settings.max_iter
        seconds = iterations * (int(rank) * read / FLOPS + 8 * is_whole * read / BYTES / 10 + 3e-4)
        return Need(5 * read + (settings.repeats + 12) * factors + 50 * MB, factors, seconds)

    def final_model(self, model: str) -> Need:
        settings, shape = self.settings.decomposition, self.group_shape(model)
        rank, values = settings.largest_rank, math.prod(shape)
        memory = 300 * MB + 50 * rank * shape[1] * shape[2] + 40 * rank * shape[0]
        seconds = (settings.polish_iter + 2) * values * (4 * rank / FLOPS + 4 / BYTES)
        return Need(memory, 4 * rank * sum(shape), seconds)

    def permutation_test(self, model: str) -> Need:
        n_rows, statistics = self.group_shape(model)[0], self.settings.statistics
        rank = self.settings.decomposition.largest_rank
        n_times = self.epoch_samples or n_rows / len(self.survey.subjects)
        kept = (
            12 * statistics.n_surrogates * n_times * rank if statistics.correction == "paper" else 0
        )
        seconds = statistics.n_surrogates * n_rows * (rank + 20) / 2e9
        return Need(250 * MB + 60 * rank * n_rows + kept, 10 * MB, seconds)

    def find_networks(self, model: str) -> Need:
        n_rows, n_freqs, n_edges = self.group_shape(model)
        subjects, sfreq = self.survey.subjects, self.settings.preprocess.sfreq
        n_times = math.ceil(self.epoch_samples / self.settings.connectivity.decim)
        times = np.arange(n_times) * self.settings.connectivity.decim / sfreq
        cells = math.ceil(n_times / time_stride(times)) * n_freqs * n_edges
        smoothed = 2 * len(subjects) * cells  # in float16
        # Each of four threads holds pieces of the tensor, and copies of a subject or a frequency.
        working = 4 * (60 * MB + 12 * cells + 14 * (len(subjects) + 50) * cells / n_freqs)
        trials = 3 * max(self.parcellate(subject).disk for subject in subjects)
        passes = 4 * self.settings.statistics.n_surrogates * len(subjects) * cells / 1e10
        seconds = passes + 8 * n_rows * n_freqs * n_edges / BYTES + len(subjects)
        return Need(smoothed + max(working, trials), 20 * MB + 500 * n_rows, seconds)

    def group_analysis(self, model: str) -> Need:
        """The one job in which ``coupled``, ``change_points`` and the like join the subjects."""
        kind, shape = kind_of(model), self.group_shape(model)
        if kind == "coupled":
            seconds = self.settings.coupled.repeats * 20 + 2 * self.final_model(model).seconds
            return Need(
                1500 * MB,
                100 * MB,
                seconds + 2 * self.compress(model).seconds,
                self.compress(model).scratch,
            )
        one = 4 * math.prod(self.subject_shape(model, self.survey.subjects[0]))
        held = 4 * math.prod(shape) if kind == "envelope_pca" else one
        return Need(400 * MB + 14 * held, 50 * MB + one, 120)

    def figures(self) -> Need:
        rank = self.settings.decomposition.largest_rank
        return Need(600 * MB, 3 * MB * (rank + 5), 10 + 4 * rank)

    def music(self) -> Need:
        seconds = self.of(self.survey.subjects[0]).seconds
        return Need(400 * MB + 2 * MB * seconds, MB, 60 + seconds / 20)

    def page(self) -> Need:
        size = MB * (
            len(self.survey.subjects) / 4
            + len(self.models) * self.settings.decomposition.largest_rank / 4
        )
        return Need(10 * size, size, 10)

"""Where everything goes. Braces are Snakemake's wildcards."""

from pathlib import Path


class Paths:
    """A ``{model}`` is a tensor with its fits: ``<analysis>/<condition>`` or ``<analysis>``."""

    def __init__(self, results: str) -> None:
        self.root = root = Path(results).expanduser().as_posix()
        self.report = f"{root}/report.html"
        self.preview_page = f"{root}/preview.html"
        self.resolved_config = f"{root}/config.resolved.yaml"
        self.provenance = f"{root}/provenance.json"
        self.hypotheses = f"{root}/hypotheses.tsv"
        self.description = f"{root}/dataset_description.json"

        self.simulated = f"{root}/bids"
        self.simulated_subject = f"{root}/bids/sub-{{subject}}"
        self.simulated_description = f"{root}/bids/dataset_description.json"
        self.simulated_participants = f"{root}/bids/participants.tsv"
        self.simulated_features = f"{root}/bids/stimuli/features.tsv"

        self.template = f"{root}/anatomy/freesurfer/template"
        self.atlas = f"{root}/anatomy/atlas"
        self.source_space = f"{root}/anatomy/{{head}}/cortex-src.fif"
        self.sources = f"{root}/anatomy/{{head}}/sources.nc"
        self.bem = f"{root}/anatomy/{{head}}/head-bem-sol.fif"

        subject = f"{root}/sub-{{subject}}"
        self.cleaned = f"{subject}/clean"
        self.epochs = f"{subject}/epochs"
        self.forward = f"{subject}/forward"
        self.inverse = f"{subject}/inverse"
        self.parcels = f"{subject}/parcels.nc"
        self.sensors = f"{subject}/sensors.nc"
        self.continuous = f"{subject}/continuous.nc"
        self.quality = f"{subject}/quality"
        self._subject = subject

        self.tensor = self.of("{model}", "tensor.nc")
        self.parts = self.of("{model}", "tensor.parts")
        self.change = self.of("{model}", "change.nc")
        self.compressed = self.of("{model}", "compressed.nc")
        self.fitted = self.of("{model}", "fits/rank-{rank}.nc")
        self.diffit = self.of("{model}", "diffit.nc")
        self.model = self.of("{model}", "model.nc")
        self.persistence = self.of("{model}", "persistence.nc")
        self.stats = self.of("{model}", "stats.nc")
        self.components = self.of("{model}", "components.tsv")
        self.found = self.of("{model}", "found.nc")
        self.networks = self.of("{model}", "networks.nc")
        self.network_table = self.of("{model}", "networks.tsv")
        self.connections = self.of("{model}", "connections.nc")
        self.connection_table = self.of("{model}", "connections.tsv")
        self.whole_brain = self.of("{model}", "whole_brain.nc")
        self.lengths = self.of("{model}", "lengths.json")
        self.matrices = self.of("{model}", "matrices.nc")
        self.preview = self.of("{model}", "preview")
        self.figures = self.of("{model}", "figures")

    def of(self, model: str, file: str) -> str:
        """Return the path of a file of the whole group."""
        return f"{self.root}/{model}/{file}"

    def of_subject(self, model: str, file: str = "tensor.nc") -> str:
        """Return the path of a file of the subject that the wildcard ``subject`` names."""
        return f"{self._subject}/{model}/{file}"

    def log(self, rule: str, *wildcards: str) -> str:
        """Return a rule's log, with a folder for each of its `wildcards` but the last."""
        return "/".join([self.root, "logs", rule, *(f"{{{name}}}" for name in wildcards)]) + ".log"

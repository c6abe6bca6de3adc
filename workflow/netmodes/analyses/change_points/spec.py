"""What is known of ``change_points`` before any job runs: its files, sizes and checks."""

import math

from netmodes.analyses.change_points.settings import ChangePoints
from netmodes.planning.analysis import Analysis
from netmodes.resources.needs import Need, Workload
from netmodes.resources.sizes import FLOAT32, Shape


class ChangePointsAnalysis(Analysis):
    """A segmentation for each condition."""

    name = "change_points"
    has_subfolders = True
    results = ("change_points.nc", "intervals.tsv")
    report = "netmodes.analyses.change_points.report"
    costly_keys = "change_points.nodes", "change_points.n_thresholds"

    def subject_shape(self, model: str, subject: str) -> Shape:
        """Return the shape of every sample, one band, and the edges between sensors or parcels."""
        on_sensors = self.settings.block(ChangePoints).nodes == "sensors"
        n_nodes = self.sizes.of(subject).n_channels if on_sensors else self.sizes.n_parcels
        return Shape(self.sizes.epoch_samples, 1, math.comb(n_nodes, 2))

    def subject_need(self, job: Workload) -> Need:
        """Estimate a job that holds the tensor twice, and the trials' analytic signal."""
        tensor = job.own_shape.n_bytes
        trials = FLOAT32 * job.data.n_channels * job.data.n_trials * self.sizes.cut_samples
        return Need(2 * tensor + 14 * trials, tensor, trials / 5e6)


SPECS = (ChangePointsAnalysis,)

# Any scheduler with a submit command, through snakemake-executor-plugin-cluster-generic.
# These lines are for PBS Pro; docs/clusters.md has those for others. runtime is in minutes.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
# It notices jobs that the scheduler has killed. netmodes fits it to PBS, SGE or LSF.
cluster-generic-status-cmd: python -m netmodes.running.job_status
cluster-generic-cancel-cmd: qdel
jobs: 100
# The most cores of one submitted job.
cores: 4
# Each retry asks for the estimated memory and time once more.
retries: 2
latency-wait: 60
keep-going: true

# Short jobs are submitted together.
groups:
  epochs: subject
  inverse: subject
  parcellate: subject
  connectivity: subject
  fit_cp: ranks
  diffit: model
  final_model: model
  persistence: model
  permutation_test: model
  report_subject: quality
  report: page
  provenance: page
group-components:
  ranks: 4
  quality: 8

"""While the workflow runs: the processes of its jobs, their logs, and the terminal."""

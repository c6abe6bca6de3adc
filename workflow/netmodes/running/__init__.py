"""What surrounds a running job: its process, its log, and the cause of its failure."""

"""What is known of a study before any job runs, from its headers and tables."""

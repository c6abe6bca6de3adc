"""What a study could have found, from bursts that are planted in its own recordings."""

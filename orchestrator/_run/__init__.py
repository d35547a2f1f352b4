"""Running sweeps: planning, the Ray pool, and the loop that feeds one from the other."""

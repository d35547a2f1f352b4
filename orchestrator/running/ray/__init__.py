"""Ray, private or a cluster's: the pool that runs tasks on it, and what it needs of its surroundings."""

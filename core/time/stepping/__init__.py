"""Takes a population through time. `step` defines the order of things, which orbits and random runs share."""

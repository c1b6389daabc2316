"""The family of births, deaths and moves of individuals in continuous time."""

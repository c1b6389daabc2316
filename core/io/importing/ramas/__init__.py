"""RAMAS Metapop `.mp` files, versions 5 and 6: read into plain data, and then made into a project."""

"""The fields and tables in which values are typed."""

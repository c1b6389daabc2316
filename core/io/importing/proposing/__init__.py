"""Working out what each column of an imported table means."""

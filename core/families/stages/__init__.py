"""Life stages in linked patches."""

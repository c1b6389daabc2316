"""Maps made of cells: their patches, outlines and least-cost distances."""

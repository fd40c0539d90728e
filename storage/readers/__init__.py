"""Data files in: from bytes to rows of cells, to tables, to curves, sample tables and models."""

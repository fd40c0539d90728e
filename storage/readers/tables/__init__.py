"""From rows of cells to tables, and from their columns to points."""

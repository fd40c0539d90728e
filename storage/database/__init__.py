"""The store: its tables, its records, and reading and writing them."""

"""A file for each product: what its variables mean."""

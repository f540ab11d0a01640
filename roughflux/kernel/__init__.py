"""One column: its equations, the ways to their root, and its results, as stages to compile."""

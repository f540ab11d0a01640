"""What a surface remembers from one step to the next: a file a store."""

"""What this machine or cluster can do: `measure` times it, on the made-up weather of `record`."""

"""A rehearsal of a test lab's DFS plan, on the simulated device."""

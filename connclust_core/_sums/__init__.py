"""The objectives that add up over all nodes: "means" and "median". Their search is a heuristic."""

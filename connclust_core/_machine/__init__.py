"""How the solver runs: compilation, threads, budgets, and small tools for kernels."""

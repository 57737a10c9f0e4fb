"""The paper's objective, the most riders served: its algorithms, ours, and the bound."""

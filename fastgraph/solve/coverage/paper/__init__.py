"""The paper's algorithms and its partitioning."""

"""Reading the graphs that earlier releases stored."""

"""The HTML report, and the plot of a sweep."""

"""`python -m fastgraph.cli`."""

from .main import main

main()

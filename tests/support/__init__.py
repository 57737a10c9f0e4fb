"""What the tests share. `reference`, `recount` and `feeds` use none of fastgraph's code."""

import os


def examples(share=1):
    """How many random cases a test tries. A slow test takes a `share` of the usual number."""
    return max(round(share * int(os.environ.get("FASTGRAPH_TEST_EXAMPLES", "60"))), 1)

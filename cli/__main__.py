"""Where the `fastgraph` command starts, and `python -m fastgraph.cli` too."""

import gc
import sys


def main() -> None:
    # Importing numba makes many lasting objects. Sweeping them, on the way and at exit, is a
    # tenth of a short command's time.
    gc.set_threshold(500_000)
    try:
        # Imported here, so that Ctrl-C during the imports ends as quietly as it does later.
        from .main import app

        app(prog_name="fastgraph")
    except KeyboardInterrupt:
        sys.exit("Interrupted.")
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()

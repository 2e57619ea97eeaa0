"""The program `gridsim`."""

import gc

# The imports make some 300,000 objects and no garbage. At the usual threshold, collecting takes a fifth of a short run.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def start() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    from gridsim.ui.cli import main

    try:
        main(prog_name="gridsim")
    finally:
        gc.freeze()  # Python would search all objects for garbage several times as it exits.


if __name__ == "__main__":
    start()

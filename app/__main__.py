"""The `smiled` command, which is also `python -m app`."""

import gc

# Importing leaves 190,000 objects, and a request for a thousand options several thousand. Hardly
# any are in a cycle, so looking for cycles at Python's usual pace only costs time.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    from app.cli.main import cli

    cli(prog_name="smiled")


if __name__ == "__main__":
    main()

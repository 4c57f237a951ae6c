"""A thousand rows with no kernel compiled yet: python -m benchmarks.first_run [CHECKOUT...]"""

import argparse
import os
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.bulk import HERE, resolve, write_records
from benchmarks.common import print_table


def seconds(checkout: Path) -> list[str]:
    with TemporaryDirectory() as name:
        os.environ["NUMBA_CACHE_DIR"] = name
        file = write_records(Path(name, "records.csv"), 1_000)
        return [checkout.name, *(f"{resolve(file, checkout=checkout).seconds:.1f}" for _ in range(2))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("others", type=Path, nargs="*", help="checkouts to time beside this one")
    checkouts = [HERE, *(path.resolve() for path in parser.parse_args().others)]
    print_table(["checkout", "first run, s", "second run, s"], map(seconds, checkouts))


if __name__ == "__main__":
    main()

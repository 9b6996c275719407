"""Speed and memory of the filter, of replay and of the nodes: `python -m benchmarks.speed`."""

import argparse

from . import filter_speed, large_map, live, replay_speed
from .runs import print_head


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--messages",
        type=int,
        default=1_000_000,
        help="length of the memory test (default: %(default)s)",
    )
    messages = parser.parse_args().messages
    print_head("What", "Measured")
    filter_speed.report()
    large_map.report()
    replay_speed.report()
    live.report(messages)


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Times a call of the installed Python package on case33bw, as medians of twenty."""

import statistics
import time

import pandapower
import pandapower.networks
import tieline
from runs import print_header, print_row


def main() -> None:
    net, rows = pandapower.networks.case33bw(), []
    for _ in range(20):
        start = time.perf_counter()
        pandapower.to_json(net)
        middle = time.perf_counter()
        search = tieline.solve(net, gap=1e-6).stats.seconds
        call, serialising = time.perf_counter() - middle, middle - start
        rows.append((call, search, serialising, call - search - serialising))
    print_header("Call, ms", "Search", "pandapower's serialising", "The rest")
    print_row(*(f"{1e3 * statistics.median(own):.1f}" for own in zip(*rows, strict=True)))


if __name__ == "__main__":
    main()

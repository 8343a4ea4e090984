"""From a pandapower network to a switched one."""

import pandapower as pp
import pandapower.networks

import tieline


def main() -> None:
    net = pandapower.networks.case33bw()
    result = tieline.solve(net, gap=1e-6)
    print(result)

    result.apply(net)
    pp.runpp(net, numba=False)
    print(f"pandapower's own flow loses {1e3 * net.res_line.pl_mw.sum():.3f} kW")
    pp.to_json(net, "switched.json")


if __name__ == "__main__":
    main()

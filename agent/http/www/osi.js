// The OSI routes in use, and the neighbours.
import {ask, el, pager, show, table} from "./dom.js";
import {NONE, span} from "./format.js";

const seconds = count => count > 0 ? span(count * 1000) : NONE;

const ROUTE_COLUMNS = [
    [
        "Destination", route => route.clnpRouteDest === "00" ? "default" : route.clnpRouteDest,
        "whole"
    ],
    ["Next hop", route => route.clnpRouteNextHop ?? NONE, "whole"],
    ["Interface", route => route.interface ?? route.clnpRouteIfIndex, "whole"],
    ["Source", route => route.clnpRouteProto, "whole"],
    ["Metric", route => route.clnpRouteMetric1, "number"],
    ["Age", route => seconds(route.clnpRouteAge), "number"],
];

const NEIGHBOR_COLUMNS = [
    ["Address", neighbor => neighbor.clnpNetToMediaNetAddress, "whole"],
    ["MAC address", neighbor => neighbor.clnpNetToMediaPhysAddress, "whole"],
    ["Interface", neighbor => neighbor.interface ?? neighbor.clnpNetToMediaIfIndex, "whole"],
    ["Type", neighbor => neighbor.clnpNetToMediaType, "whole"],
    ["Hold time", neighbor => seconds(neighbor.clnpNetToMediaHoldTime), "number"],
];

export function osiView(main) {
    const [routeList, neighborList] = [el("div"), el("div")];
    main.append(
        el("h1", {}, "OSI"), el("h2", {}, "Routes"), routeList, el("h2", {}, "Neighbours"),
        neighborList);
    return {
        async refresh(parameters, agent, isCurrent) {
            const [routes, neighbors] = await Promise.all(
                ["routes", "neighbors"].map(name => ask(name, {offset: parameters[name]})));
            if (!isCurrent()) return;
            show(
                routeList, table(ROUTE_COLUMNS, routes.rows, "There are no routes."),
                pager("routes", routes));
            show(
                neighborList,
                table(NEIGHBOR_COLUMNS, neighbors.rows, "No neighbour has been heard."),
                pager("neighbors", neighbors));
        },
    };
}

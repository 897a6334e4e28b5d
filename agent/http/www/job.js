// One job: its graph, outages, hops, latest period, settings and events.
import {address, ask, button, change, el, pairs, show, table} from "./dom.js";
import {eventTable} from "./events.js";
import {delay, health, labels, NONE, quantity, share, span, time, title} from "./format.js";
import {Graph} from "./graph.js";

const HOUR = 3600000;
const DAY = 24 * HOUR;
const RANGES = {
    "10 min": HOUR / 6,
    "3 h": 3 * HOUR,
    "1 day": DAY,
    "7 days": 7 * DAY,
    "30 days": 30 * DAY,
    "1 year": 365 * DAY
};
const SPAN = {
    least: 10000,
    young: 60000,
    usual: 3 * HOUR,
    most: 3660 * DAY
};
// Each moves the start and the end by a share of the range.
const MOVES = [
    ["Earlier", "\u2190", -0.5, -0.5], ["Later", "\u2192", 0.5, 0.5], ["Zoom in", "+", 0.25, -0.25],
    ["Zoom out", "\u2212", -0.5, 0.5]
];
const PIXELS_A_POINT = 3;
const ROWS_SHOWN = 10;
const NOT_RESULTS =
    ["job", "number", "startTime", "endTime", "health", "lastError", "rttHistogram"];

const OUTAGE_COLUMNS = [
    ["From", outage => time(outage.startTime), "whole"],
    ["Lasted", outage => span(outage.downTime), "number"],
    ["Cause", outage => outage.lastError],
];

const HOP_COLUMNS = [
    ["Hop", hop => hop.ttl, "number"],
    [
        "Address",
        hop =>
            [hop.address || "no answer",
             hop.mplsLabels && el("small", {}, `MPLS ${hop.mplsLabels}`)]
    ],
    ["Loss", hop => share(hop.loss), "number"],
    ["Sent", hop => hop.sent, "number wide"],
    ["Mean", hop => delay(hop.rttMean), "number"],
    ["Worst", hop => delay(hop.rttMax), "number wide"],
];

function heading(job, now) {
    const started = job.state === "started";
    const since = started ? ` for ${span(Math.max(now - Date.parse(job.healthSince), 1000))}` :
                            ` (${job.state}; was ${job.health})`;
    return [
        el("h1", {}, title(job)),
        el("p", {}, health(started ? job.health : "stopped"), since,
           ` \u00b7 ${job.protocol} to ${job.host} `, labels(job)),
        job.comment && el("p", {class: "faint"}, job.comment),
        job.lastError && el("p", {class: "notice"}, job.lastError),
    ];
}

function sums({sum, outages, moreOutages}) {
    return pairs("figures", [
        ["Available", share(sum.availability, 3)],
        ["Watched", sum.availability === undefined ? NONE : span(sum.upTime + sum.downTime)],
        ["Outages", `${outages.length}${moreOutages ? "+" : ""}`],
        ["Loss", share(sum.loss, 2)],
        ["Mean delay", delay(sum.rttMean)],
        ["Worst delay", delay(sum.rttMax)],
    ]);
}

function section(name, ...content) {
    return [el("h2", {}, name), content];
}

function details({job, latest, units, hops}, history, events) {
    const results = Object.keys(latest)
                        .filter(name => !NOT_RESULTS.includes(name))
                        .map(name => [name, quantity(latest[name], units[name])]);
    const earlier = history.outages.length - ROWS_SHOWN;
    return [
        history.outages.length > 0 &&
            section(
                "Outages", table(OUTAGE_COLUMNS, history.outages.slice(-ROWS_SHOWN).reverse()),
                earlier > 0 &&
                    el("p", {class: "faint"}, `and ${earlier} earlier; zoom in to see them.`)),
        hops.length > 0 && section("Hops", table(HOP_COLUMNS, hops)),
        section(
            "Events", eventTable(events.rows.slice(0, ROWS_SHOWN)),
            events.rows.length > ROWS_SHOWN &&
                el("p", {},
                   el("a", {href: address("events", {id: job.id}), "data-key": "events"},
                      "All its events"))),
        results.length > 0 && section("Latest period", pairs("pairs", results)),
    ];
}

// With no range chosen, a young job's graph begins where its history does.
async function readHistory(which, range, points) {
    const history =
        await ask("history", {...which, ...range, span: range.span ?? SPAN.usual, points});
    const first = history.points.length ? Date.parse(history.points[0].startTime) : history.until;
    const needed = Math.max(Math.round(1.1 * (history.until - first)), SPAN.young);
    return range.span || !history.points.length || needed > SPAN.usual / 2 ?
        history :
        ask("history", {...which, ...range, span: needed, points});
}

export function jobView(main) {
    let shown = {since: 0, until: 0, now: 0};
    // A range that reaches the present follows it.
    function moveTo(since, until) {
        const length = Math.round(Math.min(Math.max(until - since, SPAN.least), SPAN.most));
        const end = Math.round((since + until + length) / 2);
        change({span: length, until: end >= shown.now ? 0 : end});
    }
    const move = (key, text, start, end) => button(key, text, () => {
        const length = shown.until - shown.since;
        moveTo(shown.since + start * length, shown.until + end * length);
    }, {"aria-label": key, title: key});

    const graph = new Graph(moveTo);
    const [top, ranges, figures, rest, given, usual] = Array.from({length: 6}, () => el("div"));
    ranges.className = "controls";
    main.append(
        top, ranges, graph.element, figures, rest, el("h2", {}, "Settings"), given,
        el("details", {}, el("summary", {}, "Settings at their defaults"), usual));
    return {
        async refresh({name, id, span: length, until}, agent, isCurrent) {
            const which = {name, id};
            const points =
                Math.min(Math.max(Math.round(main.clientWidth / PIXELS_A_POINT), 50), 1000);
            const [all, history] = await Promise.all(
                [ask("job", which), readHistory(which, {span: length, until}, points)]);
            const events = await ask("events", {id: all.job.id});
            if (!isCurrent()) return;
            shown = {since: history.since, until: history.until, now: agent.now};
            show(top, heading(all.job, agent.now));
            show(
                ranges,
                Object.entries(RANGES).map(
                    ([text, each]) => button(
                        text, text, () => change({span: each, until: 0}),
                        {"aria-pressed": !until && each === Number(length)})),
                MOVES.map(each => move(...each)));
            graph.show(history, all.job.interval);
            show(
                figures, sums(history),
                history.warning ?
                    el("p", {class: "notice"}, `Periods may be missing: ${history.warning}`) :
                    !agent.savesHistory &&
                        el("p", {class: "faint"},
                           "This agent saves no history, so only the latest periods are here. Give it a \"state\" directory."));
            show(rest, details(all, history, events));
            for (const [node, isDefault] of [[given, false], [usual, true]])
                show(
                    node,
                    pairs(
                        "pairs",
                        all.settings.filter(setting => setting.isDefault === isDefault)
                            .map(
                                setting =>
                                    [setting.name, quantity(setting.value, setting.units)])));
        },
        close: () => graph.close(),
    };
}

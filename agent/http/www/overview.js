// Every path, the worst first.
import {address, ask, button, change, el, fill, pager, show, table} from "./dom.js";
import {delay, health, labels, RANKS, share, span, title} from "./format.js";

const TREND = {
    periods: 30,
    width: 120,
    height: 26
};
const TYPING_PAUSE = 150;

function svg(tag, attributes, ...children) {
    return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// A line for the round trip, a short bar for loss, and a full one for a period that was down.
function trend(periods) {
    const most = Math.max(1, ...periods.map(period => period.rttMean ?? 0));
    const paths = {dead: "", lossy: "", delay: ""};
    periods.forEach((period, i) => {
        const x = TREND.width * (TREND.periods - periods.length + i + 0.5) / TREND.periods;
        if (period.health === "down")
            paths.dead += `M${x} 0V${TREND.height}`;
        else if (period.loss)
            paths.lossy += `M${x} ${TREND.height}v${- 4 - 12 * period.loss / 1e6}`;
        if (period.rttMean !== undefined) {
            const y = (TREND.height - 4) * (1 - period.rttMean / most) + 2;
            paths.delay +=
                `${periods[i - 1]?.rttMean === undefined ? "M" : "L"}${x} ${y.toFixed(1)}h0`;
        }
    });
    const down = periods.filter(period => period.health === "down").length;
    const lossy = periods.filter(period => period.loss).length - down;
    return svg(
        "svg", {
            class: "trend",
            viewBox: `0 0 ${TREND.width} ${TREND.height}`,
            preserveAspectRatio: "none",
            role: "img",
            "aria-label":
                `Of the last ${periods.length} periods, ${down} down and ${lossy} with loss`
        },
        Object.entries(paths).map(([kind, d]) => svg("path", {class: kind, d})));
}

function columns(now) {
    const path = job =>
        [el("a",
            {href: address("job", job.name ? {name: job.name} : {id: job.id}), "data-key": job.id},
            title(job)),
         " ",
         el("span", {class: "wide"}, labels(job)),
         el("small", {}, `${job.protocol} to ${job.host}`, job.comment && ` \u00b7 ${job.comment}`),
         job.lastError && el("small", {class: "wide"}, job.lastError),
    ];
    const since = job => job.state === "started" ?
        `for ${span(Math.max(now - Date.parse(job.healthSince), 1000))}` :
        `${job.state}; was ${job.health}`;
    return [
        ["Health", job => [health(job.rank), el("small", {class: "wide"}, since(job))], "whole"],
        ["Path", path],
        ["Loss", job => share(job.latest?.loss), "number"],
        ["Delay", job => delay(job.latest?.rttMean), "number"],
        ["Jitter", job => delay(job.latest?.jitter), "number wide"],
        ["Trend", job => trend(job.trend)],
    ];
}

function rankButtons(counts, chosen) {
    return RANKS.map(
        rank => button(
            rank, [health(rank), ` ${counts[rank].toLocaleString()}`],
            event =>
                change({rank: event.currentTarget.ariaPressed === "true" ? "" : rank, offset: 0}),
            {"aria-pressed": rank === chosen}));
}

export function overviewView(main) {
    let typing;
    const search = el("input", {
        type: "search",
        maxlength: 200,
        "aria-label": "Filter",
        placeholder: "Filter by name, host, or a label such as site=zrh",
        oninput() {
            clearTimeout(typing);
            typing = setTimeout(() => {
                typing = undefined;
                change({filter: search.value, offset: 0}, "replace");
            }, TYPING_PAUSE);
        },
    });
    const ranks = el("div", {class: "controls", role: "group", "aria-label": "Show only"});
    const list = el("div", {class: "paths"});
    main.append(el("h1", {}, "Paths"), el("div", {class: "controls"}, search, ranks), list);
    return {
        async refresh({filter, rank, offset}, agent, isCurrent) {
            if (!typing && search.value !== (filter ?? "")) search.value = filter ?? "";
            const jobs = await ask("jobs", {filter, rank, offset});
            if (!isCurrent()) return;
            const ifEmpty = agent.summary.jobs ?
                "No path matches." :
                "There are no jobs. Add a \"traf list\" line to the configuration, or run \"hempctl job add\".";
            show(ranks, rankButtons(jobs.counts, rank));
            show(
                list, table(columns(agent.now), jobs.rows, ifEmpty, job => job.rank),
                pager("offset", jobs));
        },
        close: () => clearTimeout(typing),
    };
}

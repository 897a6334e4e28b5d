// The spread of delay as smoke around its median, as SmokePing draws it, above a chart of loss.
// dygraphs gives the axes and the dragging; what is between the axes is drawn here.
import {el, show} from "./dom.js";
import {delay, share, time} from "./format.js";

// From the outside in: the two edges of each band, and how dark it is.
const SMOKE = [
    ["rttMin", "rttMax", 0.1], ["rttMin", "rttP99", 0.08], ["rttP10", "rttP90", 0.16],
    ["rttP25", "rttP75", 0.25]
];
const NARROWEST = 2;  // pixels
const HATCH_GAP = 7;

function colour(name) {
    return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

// Each point lasts until the next, unless that is so late that the job had stopped.
function place(history, interval) {
    const reach = 2 * Math.max(interval, history.step, 5000);
    const points = history.points.map(
        point => ({...point, start: Date.parse(point.startTime), end: Date.parse(point.endTime)}));
    points.forEach((point, i) => {
        const next = points[i + 1]?.start ?? history.until;
        if (next - point.end <= reach)
            point.end = i + 1 < points.length ?
                next :
                Math.min(next, Math.max(point.end, point.start + interval));
    });
    return points;
}

// A few spikes must not flatten all the rest, so they run off the top.
function delayAxis(points) {
    const highest = name => points.reduce((most, point) => Math.max(most, point[name] ?? 0), 0);
    const usual = Math.max(highest("rttP90"), highest("rttP50"));
    return [0, 1.1 * Math.min(highest("rttMax"), 2 * usual) || 1000];
}

function edges(chart, start, end) {
    const left = Math.round(chart.toDomXCoord(start));
    return [left, Math.max(Math.round(chart.toDomXCoord(end)) - left, NARROWEST)];
}

function drawOutages(canvas, chart, outages) {
    const {x, y, w, h} = chart.getArea();
    canvas.save();
    canvas.beginPath();
    for (const outage of outages) {
        const [left, width] =
            edges(chart, Date.parse(outage.startTime), Date.parse(outage.endTime));
        canvas.rect(left, y, width, h);
    }
    canvas.fillStyle = colour("down-ground");
    canvas.strokeStyle = colour("down");
    canvas.fill();
    canvas.stroke();
    canvas.clip();
    canvas.beginPath();
    for (let left = x - h; left < x + w; left += HATCH_GAP) {
        canvas.moveTo(left, y + h);
        canvas.lineTo(left + h, y);
    }
    canvas.globalAlpha = 0.5;
    canvas.stroke();
    canvas.restore();
}

function drawDelay(canvas, chart, points) {
    const [ink, up, degraded, down] = ["ink", "up", "degraded", "down"].map(colour);
    for (const point of points.filter(each => each.rttMin !== undefined)) {
        const [left, width] = edges(chart, point.start, point.end);
        canvas.fillStyle = ink;
        for (const [low, high, darkness] of SMOKE.filter(
                 ([low, high]) => low in point && high in point)) {
            const top = chart.toDomYCoord(point[high]);
            canvas.globalAlpha = darkness;
            canvas.fillRect(left, top, width, chart.toDomYCoord(point[low]) - top);
        }
        canvas.globalAlpha = 1;
        canvas.fillStyle = point.loss >= 100000 ? down : point.loss ? degraded : up;
        canvas.fillRect(left, chart.toDomYCoord(point.rttP50) - 1.25, width, 2.5);
    }
}

function drawLoss(canvas, chart, points) {
    const bottom = chart.toDomYCoord(0);
    canvas.fillStyle = colour("degraded");
    for (const point of points.filter(each => each.loss && each.health !== "down")) {
        const [left, width] = edges(chart, point.start, point.end);
        const height = Math.max(bottom - chart.toDomYCoord(point.loss), NARROWEST);
        canvas.fillRect(left, bottom - height, width, height);
    }
}

function describe(point) {
    const delays = point.rttMin === undefined ?
        "" :
        `, median ${delay(point.rttP50)}, from ${delay(point.rttMin)} to ${delay(point.rttMax)}`;
    const worst = point.worstLoss > point.loss ? ` (at worst ${share(point.worstLoss)})` : "";
    return `${time(point.start)}: ${point.health}, loss ${share(point.loss)}${worst}${delays}`;
}

export class Graph {
    // `zoom` gets the start and the end of a range that the user has dragged over.
    constructor(zoom) {
        this.zoom = zoom;
        this.points = [];
        this.outages = [];
        this.panels = [el("div", {class: "delay-chart"}), el("div", {class: "loss-chart"})];
        this.readout = el("p", {class: "readout", "aria-live": "polite"});
        const legend =
            {median: "median", smoke: "spread of the round trips", loss: "loss", outage: "outage"};
        const frame =
            el("div", {
                tabindex: 0,
                role: "img",
                "aria-label": "Delay and loss over time. The arrow keys read out each point.",
                onkeydown: event => this.onKey(event),
                onpointermove: event => this.onPointer(event),
                onpointerdown: event => this.onPointer(event),
            },
               this.panels);
        this.element =
            el("div", {}, frame,
               el("div", {class: "legend"},
                  Object.entries(legend).map(([kind, text]) => el("span", {class: kind}, text))),
               this.readout);
    }

    createChart(panel, draw, format, options) {
        // Its legend has inline styles, which the content security policy forbids.
        Dygraph.PLUGINS = Dygraph.PLUGINS.filter(plugin => plugin !== Dygraph.Plugins.Legend);
        const {mousedown, willDestroyContextMyself} = Dygraph.defaultInteractionModel;
        return new Dygraph(panel, [[new Date(0), 0]], {
            labels: ["time", "value"],

            strokeWidth: 0,
            highlightCircleSize: 0,
            drawGapEdgePoints: false,
            plotter: () => {},
            gridLineColor: "#888",
            axisLineColor: "#888",
            // A finger scrolls the page, and the buttons zoom.
            interactionModel: {mousedown, willDestroyContextMyself},
            zoomCallback: (start, end) => this.zoom(start, end),
            underlayCallback: (canvas, area, chart) => {
                canvas.save();
                canvas.beginPath();
                canvas.rect(area.x, area.y, area.w, area.h);
                canvas.clip();
                drawOutages(canvas, chart, this.outages);
                draw(canvas, chart, this.points);
                if (this.chosen) {
                    canvas.fillStyle = colour("link");
                    canvas.fillRect(
                        chart.toDomXCoord((this.chosen.start + this.chosen.end) / 2), area.y, 1,
                        area.h);
                }
                canvas.restore();
            },
            axes: {
                x: {drawAxis: options.hasTimes},
                y: {
                    axisLabelFormatter: format,
                    axisLabelWidth: 58,
                    pixelsPerLabel: options.labelGap
                }
            },
        });
    }

    show(history, interval) {
        if (!window.Dygraph) {
            show(
                this.element,
                el("p", {class: "notice"}, "The graph needs libjs-dygraphs on the agent's host."));
            return;
        }
        this.charts ??= [
            this.createChart(
                this.panels[0], drawDelay, us => `${Number((us / 1000).toPrecision(3))} ms`,
                {hasTimes: false, labelGap: 40}),
            this.createChart(
                this.panels[1], drawLoss, ppm => share(ppm), {hasTimes: true, labelGap: 24}),
        ];
        this.points = place(history, interval);
        this.outages = history.outages;
        const worst = this.points.reduce(
            (most, point) => Math.max(most, point.health === "down" ? 0 : point.loss ?? 0), 50000);
        const ranges = [delayAxis(this.points), [0, Math.min(1.2 * worst, 1e6)]];
        const file = [[new Date(history.since), 0], [new Date(history.until), 0]];
        this.charts.forEach(
            (chart, i) => chart.updateOptions(
                {file, dateWindow: [history.since, history.until], valueRange: ranges[i]}));
        if (!this.chosen)
            show(
                this.readout,
                this.points.length ? "Drag across the graph to zoom in." :
                                     "No period is recorded in this range.");
    }

    choose(point) {
        if (!point || point === this.chosen) return;
        this.chosen = point;
        show(this.readout, describe(point));
        this.charts.forEach(chart => chart.updateOptions({}));
    }

    onPointer(event) {
        if (this.charts && !(event.pointerType === "mouse" && event.buttons)) {
            const at = this.charts[0].toDataXCoord(
                event.clientX - this.panels[0].getBoundingClientRect().left);
            this.choose(this.points.findLast(point => point.start <= at) ?? this.points[0]);
        }
    }

    onKey(event) {
        const at = this.chosen?.start ?? Infinity;
        const moves = {
            ArrowLeft: () => this.points.findLast(point => point.start < at),
            ArrowRight: () => this.points.find(point => point.start > at) ?? this.points.at(-1),
            Home: () => this.points[0],
            End: () => this.points.at(-1),
        };
        if (moves[event.key] && !event.altKey) {
            event.preventDefault();
            this.choose(moves[event.key]());
        }
    }

    close() {
        this.charts?.forEach(chart => chart.destroy());
    }
}

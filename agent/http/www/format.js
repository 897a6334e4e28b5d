// Figures as people read them.
import {address, el} from "./dom.js";

export const NONE = "\u2013";
const MARKS = {
    down: "\u2715",
    degraded: "\u25b2",
    unknown: "?",
    up: "\u2713",
    stopped: "\u25a0"
};
export const RANKS = Object.keys(MARKS);

export function health(name) {
    return el(
        "span", {class: `health ${name}`}, el("span", {"aria-hidden": true}, MARKS[name], " "),
        name);
}

export function delay(microseconds) {
    if (microseconds === undefined) return NONE;
    const ms = microseconds / 1000;
    return `${ms.toFixed(ms < 1 ? 3 : ms < 10 ? 2 : ms < 100 ? 1 : 0)} ms`;
}

// Only nothing is 0%, and only the whole is 100%.
export function share(ppm, decimals = 1) {
    if (ppm === undefined) return NONE;
    const scale = 10 ** decimals;
    return `${(ppm < 500000 ? Math.ceil : Math.floor)(ppm * scale / 10000) / scale}%`;
}

export function span(ms) {
    if (ms < 1000) return `${Math.max(ms, 0)} ms`;
    const seconds = Math.floor(ms / 1000);
    const parts = [
        [Math.floor(seconds / 86400), "d"], [Math.floor(seconds / 3600) % 24, "h"],
        [Math.floor(seconds / 60) % 60, "min"],
        [ms < 10000 ? Math.round(ms / 100) / 10 : seconds % 60, "s"]
    ];
    const first = parts.findIndex(([count]) => count);
    return parts.slice(first, first + 2).filter(([count]) => count).flat().join(" ");
}

export function time(when) {
    const date = new Date(when);
    const local = new Date(date - date.getTimezoneOffset() * 60000);
    return local.toISOString().slice(0, 19).replace("T", " ");
}

// A value in the units that the tree gives it.
export function quantity(value, units) {
    if (typeof value !== "number") return value || NONE;
    const formats = {
        microseconds: delay,
        milliseconds: span,
        "parts per million": ppm => share(ppm, 3),
        hundredths: each => (each / 100).toFixed(2)
    };
    const counted = () =>
        `${value.toLocaleString()} ${value === 1 ? units.replace(/s\b/, "") : units}`;
    return units ? (formats[units] ?? counted)(value) : `${value}`;
}

export function title(job) {
    return job.name || `job ${job.id}`;
}

export function labels(job) {
    const link = label =>
        el("a", {
            class: "label",
            "data-key": `${job.id} ${label}`,
            href: address("", {filter: label.includes(" ") ? `"${label}"` : label})
        },
           label);
    return job.labels ? job.labels.split(",").map(label => [link(label), " "]) : [];
}

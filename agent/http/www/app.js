// Chooses the view from the address, and keeps it up to date. A view is a function that fills the
// main element, and returns {refresh, close}.
import {ask, el, place, Refusal, show} from "./dom.js";
import {eventsView} from "./events.js";
import {time} from "./format.js";
import {jobView} from "./job.js";
import {osiView} from "./osi.js";
import {overviewView} from "./overview.js";

const VIEWS = {
    "": overviewView,
    job: jobView,
    events: eventsView,
    osi: osiView
};
const INTERVAL = 5000;

const main = document.querySelector("main");
const live = document.getElementById("live");
let view, viewKey, timer, updated;
let round = 0;

function notify(...texts) {
    show(
        document.getElementById("notices"),
        texts.map(text => text && el("p", {class: "notice"}, text)));
}

async function refresh() {
    const own = ++round;
    const isCurrent = () => own === round;
    clearTimeout(timer);
    try {
        const agent = await ask("agent");
        if (isCurrent()) await view.refresh(place().parameters, agent, isCurrent);
        if (!isCurrent()) return;
        updated = time(Date.now());
        document.title = `${agent.summary.down ? `(${agent.summary.down} down) ` : ""}${
            main.querySelector("h1").textContent} \u00b7 hempd on ${agent.name}`;
        show(document.getElementById("agent"), `on ${agent.name}`);
        show(document.getElementById("updated"), updated.slice(11));
        notify(
            agent.archive.error && `History is not being saved: ${agent.archive.error}`,
            agent.logError && `Events are not being saved: ${agent.logError}`);
        main.classList.remove("stale");
    } catch (error) {
        if (!isCurrent()) return;
        // Old figures must not pass for new ones.
        main.classList.add("stale");
        notify(
            error instanceof Refusal ?
                error.message :
                `The agent does not answer.${updated ? ` What is shown is from ${updated}.` : ""}`);
    }
    timer = setTimeout(resume, INTERVAL);
}

function resume() {
    if (live.checked && !document.hidden) refresh();
}

function navigate() {
    const {page, parameters} = place();
    const key = JSON.stringify([page, parameters.name, parameters.id]);
    if (key !== viewKey) {
        view?.close?.();
        main.replaceChildren();
        if (view) main.focus({preventScroll: true});
        scrollTo(0, 0);
        view = (Object.hasOwn(VIEWS, page) ? VIEWS[page] : overviewView)(main);
        viewKey = key;
        for (const link of document.querySelectorAll("nav a"))
            link.ariaCurrent = link.hash === `#/${page}` ? "page" : null;
    }
    refresh();
}

addEventListener("hashchange", navigate);
document.addEventListener("visibilitychange", resume);
live.addEventListener("change", resume);
navigate();

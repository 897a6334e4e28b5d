// The kept events, the newest first.
import {address, ask, el, show, table} from "./dom.js";
import {time} from "./format.js";

export function eventTable(events, withLinks) {
    const text = event => withLinks && event.job ?
        el("a", {href: address("job", {id: event.job}), "data-key": event.serial}, event.text) :
        event.text;
    return table(
        [
            ["Time", event => time(event.time), "whole"],
            ["Event", event => event.code, "whole wide"], ["What happened", text]
        ],
        events, "No event is kept.", event => event.code === "pathDown" ? "down" : undefined);
}

export function eventsView(main) {
    const heading = el("h1", {}, "Events");
    const list = el("div");
    main.append(heading, list);
    return {
        async refresh({id, before}, agent, isCurrent) {
            const events = await ask("events", {id, before});
            const link = (text, serial) =>
                el("a", {href: address("events", {id, before: serial}), "data-key": text}, text);
            if (!isCurrent()) return;
            show(heading, id ? `Events of job ${id}` : "Events");
            show(
                list, eventTable(events.rows, true),
                el("p", {class: "controls"}, before && link("Newest"),
                   events.more && link("Older", events.rows.at(-1).serial)));
        },
    };
}

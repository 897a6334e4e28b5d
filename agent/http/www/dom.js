// Builds the page. Text only ever goes in as a text node, so a job's name cannot become markup.

export function fill(node, attributes, children) {
    for (const [name, value] of Object.entries(attributes)) {
        if (name.startsWith("on"))
            node[name] = value;
        else if (value !== undefined)
            node.setAttribute(name, value);
    }
    node.append(...present(children));
    return node;
}

function present(children) {
    return children.flat(Infinity).filter(child => child || child === 0);
}

export function el(tag, attributes = {}, ...children) {
    return fill(document.createElement(tag), attributes, children);
}

// What makes two nodes the same thing: the tag, and the data-key, which a row takes from its link.
function identity(node) {
    const keyed = node.nodeName === "TR" ? node.querySelector("[data-key]") : node;
    return `${node.nodeName} ${keyed?.dataset?.key}`;
}

// Makes a node like a fresh one of the same identity. Of the handlers, only onclick is renewed.
function update(node, fresh) {
    if (node.nodeType === Node.TEXT_NODE) {
        if (node.data !== fresh.data) node.data = fresh.data;
        return node;
    }
    for (const name of node.getAttributeNames())
        if (!fresh.hasAttribute(name)) node.removeAttribute(name);
    for (const {name, value} of fresh.attributes)
        if (node.getAttribute(name) !== value) node.setAttribute(name, value);
    node.onclick = fresh.onclick;
    updateChildren(node, fresh);
    return node;
}

function updateChildren(node, fresh) {
    const spare = [...node.childNodes];
    const identities = spare.map(identity);
    const wanted = [...fresh.childNodes].map(child => {
        const at = identities.indexOf(identity(child));
        if (at < 0) return child;
        identities.splice(at, 1);
        return update(spare.splice(at, 1)[0], child);
    });
    spare.forEach(child => child.remove());
    wanted.forEach((child, at) => {
        if (node.childNodes[at] !== child) node.insertBefore(child, node.childNodes[at] ?? null);
    });
}

// Changes what a node holds, unless the user is selecting text in it. Elements stay where they can,
// since a new one would lose a click under way, its scroll position and a screen reader's place.
export function show(node, ...children) {
    const selection = getSelection();
    if (!selection.isCollapsed && node.contains(selection.anchorNode)) return;
    const key = node.contains(document.activeElement) && document.activeElement.dataset.key;
    updateChildren(node, el("div", {}, children));
    // An element loses the focus when it is moved.
    if (key && !node.contains(document.activeElement))
        [...node.querySelectorAll("[data-key]")].find(each => each.dataset.key === key)?.focus({
            preventScroll: true
        });
}

// A column is [title, function of a row, class]. Returns a sentence where there is no row.
export function table(columns, rows, ifEmpty, classOf = () => undefined) {
    if (!rows.length) return el("p", {class: "faint"}, ifEmpty);
    const heading = columns.map(([title, , kind]) => el("th", {class: kind, scope: "col"}, title));
    const line = row =>
        el("tr", {class: classOf(row)},
           columns.map(([, cell, kind]) => el("td", {class: kind}, cell(row))));
    return el(
        "div", {class: "scroll"},
        el("table", {}, el("thead", {}, el("tr", {}, heading)), el("tbody", {}, rows.map(line))));
}

export function pairs(kind, entries) {
    return el(
        "dl", {class: kind},
        entries.map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value))));
}

export function button(key, text, action, attributes = {}) {
    return el("button", {type: "button", "data-key": key, onclick: action, ...attributes}, text);
}

// What is shown is all in the address, after its #, so that any view can be passed on.
export function address(page, parameters = {}) {
    const given = Object.entries(parameters).filter(([, value]) => value);
    return `#/${page}${given.length ? "?" : ""}${new URLSearchParams(given)}`;
}

export function place() {
    const [, page = "", query = ""] = location.hash.match(/^#\/([^?]*)\??(.*)/) ?? [];
    return {page, parameters: Object.fromEntries(new URLSearchParams(query))};
}

export function change(parameters, method = "assign") {
    location[method](address(place().page, {...place().parameters, ...parameters}));
}

export function pager(parameter, {total, pageSize}) {
    const offset = () => Number(place().parameters[parameter]) || 0;
    const step = (text, by, possible) => button(
        parameter + text, text, () => possible && change({[parameter]: Math.max(offset() + by, 0)}),
        {"aria-disabled": !possible});
    const range = `${Math.min(offset() + 1, total).toLocaleString()} to ${
        Math.min(offset() + pageSize, total).toLocaleString()} of ${total.toLocaleString()}`;
    return (offset() > 0 || total > pageSize) &&
        el("div", {class: "controls"}, step("Previous", -pageSize, offset() > 0),
           step("Next", pageSize, offset() + pageSize < total), range);
}

const PATIENCE = 10000;

export class Refusal extends Error {}

export async function ask(name, parameters = {}) {
    const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value));
    // The page's own address may hold a user and a password, which fetch refuses.
    const url = new URL(`api/${name}?${query}`, location.origin + location.pathname);
    const response = await fetch(url, {signal: AbortSignal.timeout(PATIENCE)});
    if (!response.ok) throw new Refusal(await response.text());
    return response.json();
}

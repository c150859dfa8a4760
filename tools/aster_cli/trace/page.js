// Draws the steps that page.py has made. Words reach the page only as text nodes.
// A granule is known by its number, which is its address divided by its size.
"use strict";

const GRANULE = 4096;
const ROW = 32;
const WORLDS = {host: "normal", monitor: "root", rmm: "realm", realm: "realm"};
const ENTRIES = ["Non-secure", "Realm", "no access"];
const OWNERS = {
  host: "host", spare: "RMM, unused", records: "sandbox: its RD, REC, RTT",
  private: "its memory", window: "its window", locked: "locked",
};
const OWNER_OF_STATE = {
  UNDELEGATED: "host", DELEGATED: "spare", RD: "records", REC: "records", REC_AUX: "records",
  RTT: "records", DATA: "private", SHARED: "window", WINDOW: "window", EXCLUSIVE: "locked",
};

const byId = id => document.getElementById(id);
const trace = JSON.parse(byId("trace").textContent);
const rows = new Map();  // by first granule: its address label, and three cells for each granule
let stops = [];          // what one can step to: a step, or a fold of the steps first to last
let position = 0;
let followed = null;     // the granule that the reader has chosen
let hovered = null;
let view = null;         // the granules before and after this stop

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

const address = granule => "0x" + (granule * GRANULE).toString(16).padStart(8, "0");
const entryClass = entry => entry.replace(" ", "-");
const classesOf = state =>
  [entryClass(state.n), entryClass(state.rs), "owner-" + OWNER_OF_STATE[state.state]];

function size(count) {
  const bytes = count * GRANULE, power = Math.min(Math.floor(Math.log2(bytes) / 10), 3);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${" KMG"[power]}iB`;
}

function markOnly(container, chosen) {
  container.querySelectorAll(".here").forEach(each => each.classList.remove("here"));
  chosen.forEach(each => each?.classList.add("here"));
}

// The state of memory

function atBoot(granule) {
  return trace.states[trace.regions.find(each => granule < each.first + each.count).state];
}

function replay(granules, first, last) {
  for (const {change} of trace.steps.slice(first, last + 1)) {
    for (let i = 0; change && i < change[1]; i++) {
      granules.set(change[0] + i, trace.states[change[2]]);
    }
  }
  return granules;
}

function viewOf(stop) {
  const earlier = replay(new Map(), 0, stop.first - 1);
  const changed = replay(new Map(), stop.first, stop.last);
  const before = granule => earlier.get(granule) ?? atBoot(granule);
  return {changed, before, after: granule => changed.get(granule) ?? before(granule)};
}

// The two tables

function band(label, region, owner) {
  const {n, rs} = trace.states[region.state];
  return element("div", "row band", element("div", "address", label),
                 element("div", entryClass(n), n), element("div", entryClass(rs), rs),
                 element("div", "fixed", owner));
}

// Below RAM there are many small regions, so those of one kind share a band.
function addDeviceBands() {
  const devices = trace.regions.filter(each => each.first < trace.ram);
  for (const state of new Set(devices.map(each => each.state))) {
    const alike = devices.filter(each => each.state === state);
    const owner = alike[0].owner === "host" ? "host: its devices" : alike[0].owner;
    const label = alike.length > 1 ? `${alike.length} ranges` : address(alike[0].first);
    const made = band(label, alike[0], owner);
    made.title = alike.map(({first, count}) =>
      `${address(first)} to ${address(Math.min(first + count, trace.ram))}`).join("\n");
    byId("map").append(made);
  }
}

function addRamBands(first, end) {
  for (const region of trace.regions) {
    const from = Math.max(first, region.first), to = Math.min(end, region.first + region.count);
    if (from < to) {
      byId("map").append(band(address(from), region, `${region.owner}, ${size(to - from)}`));
    }
  }
}

function addRow(first) {
  const label = element("div", "address", address(first));
  const columns = [0, 1, 2].map(() => element("div", "cells"));
  const cells = Array.from({length: ROW}, (_, i) => columns.map(column => {
    const cell = column.appendChild(element("i", ""));
    cell.dataset.granule = first + i;
    return cell;
  }));
  rows.set(first, {label, cells});
  byId("map").append(element("div", "row", label, ...columns));
}

// RAM that the run changes is drawn granule by granule, and the rest as bands.
function buildMap() {
  const touched = [...replay(new Map(), 0, trace.steps.length).keys()];
  let next = trace.ram;
  addDeviceBands();
  for (const first of [...new Set(touched.map(each => each - each % ROW))].sort((a, b) => a - b)) {
    addRamBands(next, first);
    addRow(first);
    next = first + ROW;
  }
  addRamBands(next, Infinity);
}

function buildLegend() {
  const key = (className, words) => element("span", "", element("i", className), words);
  byId("entry-key").append(...ENTRIES.map(entry => key(entryClass(entry), entry)));
  byId("owner-key").append(...Object.keys(OWNERS).map(kind => key("owner-" + kind, OWNERS[kind])));
}

const cellsOf = granule => rows.get(granule - granule % ROW)?.cells[granule % ROW];
const inFocus = () => hovered ?? followed ?? view.changed.keys().next().value ?? null;

function drawMap() {
  for (const [first, {label, cells}] of rows) {
    label.classList.toggle("changed", cells.some((_, i) => view.changed.has(first + i)));
    cells.forEach((three, i) => {
      const before = classesOf(view.before(first + i)), after = classesOf(view.after(first + i));
      three.forEach((cell, column) => {
        const className = after[column] + (before[column] === after[column] ? "" : " changed");
        if (cell.className !== className) cell.className = className;
      });
    });
  }
}

function drawDetail() {
  const granule = inFocus();
  byId("map").querySelectorAll(".focus").forEach(cell => cell.classList.remove("focus"));
  if (granule === null) {
    byId("detail").replaceChildren(
      element("div", "hint", "No granule changes in this step. Point at one to see its entries."));
    return;
  }
  cellsOf(granule).forEach(cell => cell.classList.add("focus"));
  const before = view.before(granule), after = view.after(granule);
  const chip = (state, column, extra) => element(
    "span", `chip ${classesOf(state)[column]} ${extra}`,
    [state.n, state.rs, `${state.owner} (${state.state})`][column]);
  const columns = [0, 1, 2].map(column => {
    const was = chip(before, column, "was"), is = chip(after, column, "is");
    if (was.textContent === is.textContent) return element("div", "", is);
    if (column === 2) was.textContent = before.owner;
    return element("div", "", was, " → ", is);
  });
  const others = granule === (hovered ?? followed) ? 0 : view.changed.size - 1;
  const remark = granule === followed ? "followed" : others ? `and ${others} more` : "";
  byId("detail").replaceChildren(
    element("div", "address", address(granule), element("small", "", remark)), ...columns);
}

// Stepping

function buildStops() {
  const folds = new Map(trace.folds.map(each => [each.first, each]));
  let item = null;
  stops = [];
  byId("outline").replaceChildren();
  for (let first = 0; first < trace.steps.length; first = stops.at(-1).last + 1) {
    const fold = !byId("everything").checked && folds.get(first), index = stops.length;
    const stop = fold ? {...trace.steps[fold.last], ...fold}
                      : {...trace.steps[first], first, last: first};
    if (stop.label) {
      item = byId("outline").appendChild(element("li", stop.tone ?? "", stop.label));
      item.title = stop.label;
      item.onclick = () => go(index);
    }
    const changesGpt = trace.steps.slice(first, stop.last + 1)
      .some(step => step.change && step.actor === "monitor");
    stops.push({...stop, item, changesGpt});
  }
  byId("position").max = stops.length - 1;
}

// Scrolls one box, and never the whole page.
function reveal(target, box) {
  const inner = target.getBoundingClientRect(), outer = box.getBoundingClientRect();
  if (inner.top < outer.top || inner.bottom > outer.bottom) {
    box.scrollTop += inner.top - outer.top - outer.height / 2;
  }
}

function revealFocus() {
  if (inFocus() !== null) reveal(cellsOf(inFocus())[0], byId("map"));
}

function go(wanted) {
  position = Math.max(0, Math.min(wanted, stops.length - 1));
  const stop = stops[position], world = WORLDS[stop.actor];
  view = viewOf(stop);
  hovered = null;
  byId("sentence").textContent = stop.sentence;
  byId("code").textContent = stop.code ?? "";
  byId("words").className = stop.tone ?? "";
  byId("count").textContent = `${position + 1} of ${stops.length}`;
  byId("position").value = position;
  byId("back").disabled = position === 0;
  byId("next").disabled = position === stops.length - 1;
  byId("change").disabled = find(1, each => each.changesGpt) === position;
  byId("worlds").setAttribute("aria-label", `The CPU is in the ${world} world`);
  markOnly(byId("worlds"), [byId("world-" + world), byId("actor-" + stop.actor)]);
  markOnly(byId("heads"), [byId(stop.gpt)]);
  markOnly(byId("outline"), [stop.item]);
  markOnly(byId("landmarks"), [byId("landmark-" + stop.first)]);
  drawMap();
  drawDetail();
  reveal(stop.item, byId("outline"));
  revealFocus();
}

function find(direction, test) {
  for (let index = position + direction; stops[index]; index += direction) {
    if (test(stops[index])) return index;
  }
  return position;
}

const goToStep = step => go(stops.findIndex(stop => step <= stop.last));

function follow(granule) {
  followed = granule;
  hovered = null;
  drawDetail();
  revealFocus();
}

function moveFollowed(distance) {
  const drawn = [...rows.keys()].flatMap(first => Array.from({length: ROW}, (_, i) => first + i));
  const index = inFocus() === null ? 0 : drawn.indexOf(inFocus()) + distance;
  follow(drawn[index] ?? inFocus());
}

const KEYS = {
  ArrowLeft: () => go(position - 1),
  ArrowRight: () => go(position + 1),
  ArrowUp: () => go(find(-1, stop => stop.label)),
  ArrowDown: () => go(find(1, stop => stop.label)),
  Home: () => go(0),
  End: () => go(Infinity),
  n: () => go(find(1, stop => stop.changesGpt)),
  p: () => go(find(-1, stop => stop.changesGpt)),
  Escape: () => follow(null),
};
const MOVES = {ArrowLeft: -1, ArrowRight: 1, ArrowUp: -ROW, ArrowDown: ROW};

function onKey(event) {
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  if (event.ctrlKey || event.altKey || event.metaKey || !Object.hasOwn(KEYS, key)) return;
  event.preventDefault();
  if (event.shiftKey && key in MOVES) moveFollowed(MOVES[key]);
  else KEYS[key]();
}

function listen() {
  const granuleAt = ({target}) => target.dataset.granule ? Number(target.dataset.granule) : null;
  const hover = granule => { hovered = granule; drawDetail(); };
  document.onkeydown = onKey;
  byId("back").onclick = KEYS.ArrowLeft;
  byId("next").onclick = KEYS.ArrowRight;
  byId("change").onclick = KEYS.n;
  byId("position").oninput = event => go(Number(event.target.value));
  byId("map").onmousemove = event => hover(granuleAt(event));
  byId("map").onmouseleave = () => hover(null);
  byId("map").onclick = event => follow(granuleAt(event) === followed ? null : granuleAt(event));
  byId("everything").onchange = () => {
    const step = stops[position].last;
    buildStops();
    goToStep(step);
  };
  for (const [name, step] of Object.entries(trace.landmarks)) {
    const button = byId("landmarks").appendChild(element("button", "", name));
    button.id = "landmark-" + step;
    button.onclick = () => goToStep(step);
  }
}

document.title = `Aster trace: ${trace.title}`;
byId("title").textContent = trace.title;
byId("everything").checked = trace.everything;
buildMap();
buildLegend();
buildStops();
listen();
go(0);

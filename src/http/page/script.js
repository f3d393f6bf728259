/* Asks for view.json once a second, and draws it. The logger has chosen and worded every figure.
 * Text enters the page only as textContent, so nothing from the car or a table can become markup. */
"use strict";

const ASK_EVERY_MS = 1000;
const OLD_AFTER_MS = 3000;
/* A request that a dropped Wi-Fi link has swallowed would otherwise hang for minutes. */
const GIVE_UP_MS = 4000;
const KM_PER_MILE = 1.609344;
/* The ends of the power bar: the car's most regeneration and most power. */
const LEAST_KW = -25;
const MOST_KW = 55;
const NO_ANSWER = "No answer from the logger";

const page = {
  view: null,
  screen: "main",
  units: null, /* "km" or "miles", once the owner has chosen. */
  asking: null, /* The request whose answer is awaited. */
  failure: "", /* Why the last request gave no view. */
  heardMs: null, /* When the car was last heard, on the phone's clock. */
  oldSinceMs: null,
};

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const units = () => page.units || (page.view && page.view.miles ? "miles" : "km");

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function fill(parent, children) {
  parent.textContent = "";
  parent.append(...children);
}

function showLine(id, text) {
  const line = byId(id);
  line.hidden = !text;
  if (line.textContent !== (text || "")) line.textContent = text;
}

function figureParts(label, text, unit) {
  return [element("span", "label", label), element("span", "number", text === null ? "–" : text),
    element("span", "unit", text !== null && unit ? unit : "")];
}

function drawFigure(place, figure) {
  const reading = figure[units()];
  const label = figure.cell ? `${figure.label} ${figure.cell}` : figure.label;
  fill(place, figureParts(label, reading.text, reading.unit));
  place.classList.toggle("stale", figure.stale);
  place.classList.toggle("worrying", figure.worrying);
}

function drawDrive(view) {
  const percentOf = (kw) => 100 * (clamp(kw, LEAST_KW, MOST_KW) - LEAST_KW) / (MOST_KW - LEAST_KW);
  const kw = view.figures.power.value || 0;
  const bar = byId("power-bar");
  bar.parentNode.style.setProperty("--zero", `${percentOf(0)}%`);
  bar.style.left = `${percentOf(Math.min(kw, 0))}%`;
  bar.style.right = `${100 - percentOf(Math.max(kw, 0))}%`;
  bar.classList.toggle("regeneration", kw < 0);
  bar.classList.toggle("stale", view.figures.power.stale);
  showLine("caution", [view.limit, view.advice].filter(Boolean).join(" · "));
}

function drawCharge(view) {
  const points = view.charge.curve_kw.map((kw, level) => ({kw, level})).filter(({kw}) => kw !== null);
  const mostKw = Math.max(1, ...points.map(({kw}) => kw));
  const stepKw = mostKw < 10 ? 2 : 10;
  const topKw = stepKw * Math.ceil(mostKw / stepKw);
  const line = points.map(({kw, level}) => `${level} ${100 - 100 * kw / topKw}`).join("L");
  byId("charge-title").textContent = view.charge.title;
  byId("curve-top").textContent = `${topKw} kW`;
  byId("curve").setAttribute("d", line && `M${line}h0`);
  byId("curve-area").setAttribute("d", line && `M${line}V100H${points[0].level}`);
}

const cellClasses = (cell) => ["weak", "misread", "stale"].filter((flag) => cell[flag]).join(" ");

function cellBar(cell, scaleMv) {
  const percent = 50 * clamp((cell.offset_mv || 0) / scaleMv, -1, 1);
  const bar = element("i", cellClasses(cell));
  bar.style.setProperty("--top", `${50 - Math.max(percent, 0)}%`);
  bar.style.setProperty("--height", `${Math.abs(percent)}%`);
  return bar;
}

/* The headings are module 0 and cell 0. The style decides which way the modules run. */
function inGrid(item, moduleNumber, cellNumber) {
  item.style.setProperty("--module", moduleNumber + 1);
  item.style.setProperty("--cell", cellNumber + 1);
  return item;
}

function gridItems(cells) {
  const moduleOf = (cell) => cell.name.slice(0, -1);
  const letterOf = (cell) => cell.name.slice(-1);
  const modules = [...new Set(cells.map(moduleOf))];
  const letters = [...new Set(cells.map(letterOf))].sort();
  return [
    ...modules.map((name, i) => inGrid(element("b", "", name), i + 1, 0)),
    ...letters.map((name, i) => inGrid(element("b", "", name), 0, i + 1)),
    ...cells.map((cell) => inGrid(element("span", cellClasses(cell), cell.text || "–"),
      modules.indexOf(moduleOf(cell)) + 1, letters.indexOf(letterOf(cell)) + 1)),
  ];
}

function drawCells(view) {
  const flagged = view.cells.filter((cell) => cell.weak || cell.misread);
  byId("cell-scale").textContent = view.cell_scale_mv;
  byId("flagged").textContent = flagged.map((cell) => `${cell.name} ${cell.weak ? "weak" : "misread"}`).join(", ");
  fill(byId("bars"), view.cells.map((cell) => cellBar(cell, view.cell_scale_mv)));
  fill(byId("grid"), gridItems(view.cells));
}

function pastWarning({time, count, text}) {
  const clock = /\d\d:\d\d:\d\d/.exec(time);
  const heading = [clock && clock[0], count > 1 && `${count} times`].filter(Boolean).join(", ");
  return element("p", "", element("b", "", heading), element("span", "", text));
}

function drawHealth(view) {
  fill(byId("verdict"), view.verdict.map((sentence) => element("p", "", sentence)));
  fill(byId("past-warnings"),
    view.past_warnings.length ? view.past_warnings.map(pastWarning) : [element("p", "", "None.")]);
  byId("recording").textContent = view.recording;
}

function drawValues(view) {
  fill(byId("values"), Object.entries(view.values).map(([name, value]) =>
    element("p", view.stale.includes(name) ? "stale" : "", ...figureParts(name, `${value}`, view.units[name]))));
}

const screens = {drive: drawDrive, charge: drawCharge, cells: drawCells, health: drawHealth, values: drawValues};

function drawTabs(view, main) {
  byId("show-main").textContent = main[0].toUpperCase() + main.slice(1);
  byId("units").textContent = units();
  byId("show-cells").hidden = !view.cells.length;
  byId("show-health").hidden = byId("units").hidden = !view.is_car;
  byId("report").hidden = !view.has_report;
  for (const tab of document.querySelectorAll("[data-screen]"))
    tab.setAttribute("aria-current", tab.dataset.screen === page.screen);
}

function draw() {
  const view = page.view;
  if (!view) return;
  const main = !view.is_car ? "values" : view.charge ? "charge" : "drive";
  const shown = page.screen === "main" ? main : page.screen;
  for (const id of Object.keys(screens)) byId(id).hidden = id !== shown;
  for (const place of byId(shown).querySelectorAll("[data-figure]"))
    drawFigure(place, view.figures[place.dataset.figure]);
  screens[shown](view);
  drawTabs(view, main);
  showLine("warning", view.warning);
}

/* The time that is shown moves only if the car has been heard again, since the delay of each answer
 * would make it flicker. */
function oldSince() {
  if (page.oldSinceMs === null || Math.abs(page.heardMs - page.oldSinceMs) > OLD_AFTER_MS)
    page.oldSinceMs = page.heardMs;
  const since = new Date(page.oldSinceMs);
  return since.toDateString() === new Date().toDateString() ? since.toLocaleTimeString() : since.toLocaleString();
}

/* This runs on a timer of its own, so that values also dim while no answer comes. */
function drawAge() {
  const view = page.view;
  const isOld = page.heardMs === null || view.all_stale || Math.abs(Date.now() - page.heardMs) > OLD_AFTER_MS;
  const cause = page.failure || (view && view.link !== "Live" && view.link) || "Waiting for data";
  document.body.classList.toggle("old", isOld);
  byId("recording").hidden = Boolean(page.failure);
  if (!isOld) page.oldSinceMs = null;
  showLine("old", isOld && (page.heardMs === null ? cause : `${cause}. Not live since ${oldSince()}`));
}

async function request(path, options) {
  const abort = new AbortController();
  setTimeout(() => abort.abort(), GIVE_UP_MS);
  try {
    const response = await fetch(path, {...options, signal: abort.signal});
    return {ok: response.ok, text: await response.text()};
  } catch (error) {
    return {ok: false, text: NO_ANSWER};
  }
}

/* The age counts from the request, so that a late answer is not taken for a fresh one. */
async function ask() {
  if (page.asking || document.hidden) return;
  const askedMs = Date.now();
  const asking = page.asking = request("view.json");
  const answer = await asking;
  if (page.asking !== asking) return;
  page.asking = null;
  page.failure = answer.ok ? "" : answer.text.trim().replace(/\.$/, "");
  if (answer.ok) {
    page.view = JSON.parse(answer.text);
    page.heardMs = page.view.age_s === null ? null : askedMs - 1000 * page.view.age_s;
    draw();
  }
  drawAge();
}

function openDistanceForm() {
  byId("distance-unit").textContent = units();
  byId("distance-error").textContent = byId("distance").value = "";
  byId("distance-form").hidden = false;
  byId("distance").focus();
}

async function sendDistance(event) {
  event.preventDefault();
  const km = Number(byId("distance").value.trim().replace(",", ".") || NaN) * (units() === "miles" ? KM_PER_MILE : 1);
  const answer = await request("distance", {method: "POST", body: km.toFixed(3)});
  byId("distance-form").hidden = answer.ok;
  byId("distance-error").textContent = answer.ok ? "" : answer.text;
}

/* A browser that is set to block storage throws, and the choice then lasts only as long as the page. */
function withStorage(use) {
  try {
    return use(localStorage);
  } catch (error) {
    return null;
  }
}

function switchUnits() {
  page.units = units() === "km" ? "miles" : "km";
  withStorage((storage) => storage.setItem("units", page.units));
  draw();
}

function turnTo(event) {
  page.screen = event.currentTarget.dataset.screen;
  draw();
}

/* A request from before the screen locked may never be answered. */
function refresh() {
  page.asking = null;
  drawAge();
  ask();
}

page.units = ["km", "miles"].find((name) => name === withStorage((storage) => storage.getItem("units")));
for (const tab of document.querySelectorAll("[data-screen]")) tab.addEventListener("click", turnTo);
byId("units").addEventListener("click", switchUnits);
byId("set-distance").addEventListener("click", openDistanceForm);
byId("cancel").addEventListener("click", () => { byId("distance-form").hidden = true; });
byId("distance-form").addEventListener("submit", sendDistance);
/* iOS stops a page when the screen locks, and says nothing but this when it goes on. */
document.addEventListener("visibilitychange", refresh);
setInterval(ask, ASK_EVERY_MS);
setInterval(drawAge, ASK_EVERY_MS / 4);
refresh();

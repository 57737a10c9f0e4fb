// The page's data, and the ways in which it shows numbers and tables.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const plans = data.plans;
const last = plans.length - 1;
const compared = plans.length === 2;
const stops = data.stops;
const threshold = `${plans[last].max_wait_s / 60} min`;

const numberFormat = new Intl.NumberFormat("en-US");
const count = (value) => numberFormat.format(value);
const signed = (value) => (value > 0 ? "+" : value < 0 ? "−" : "") + count(Math.abs(value));
/** A total over all days, as riders on an average day. */
const daily = (total) => Math.sign(total) * Math.round(Math.abs(total) / data.days);
const ratio = (part, whole) => (whole ? part / whole : null);
const percent = (share) => (share === null ? "–" : `${(100 * share).toFixed(1)}%`);
const minutes = (seconds) => (seconds === null ? "–" : (seconds / 60).toFixed(1));
const twoDigits = (value) => String(Math.floor(value)).padStart(2, "0");
const clock = (seconds) => `${twoDigits(seconds / 3600)}:${twoDigits((seconds / 60) % 60)}`;
const range = (from, to, step = 1) =>
  Array.from({ length: Math.max(0, Math.floor((to - from) / step) + 1) }, (_, i) => from + i * step);
const largest = (values, floor) => values.reduce((a, b) => Math.max(a, b), floor);
const smallest = (values, ceiling) => values.reduce((a, b) => Math.min(a, b), ceiling);
const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const narrow = () => document.documentElement.clientWidth < 640;

/** Strings become text nodes, never markup. */
function element(tag, children = [], attributes = {}) {
  const made = document.createElement(tag);
  made.append(...[].concat(children));
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

const tableRow = (cells) => element("tr", cells.map((cell) => (cell.tagName === "TD" ? cell : element("td", cell))));

/** A cell that is coloured by whether `gain` is above or below zero. */
function judged(text, gain) {
  const verdict = gain > 0 ? "better" : "worse";
  return element("td", text, gain ? { class: verdict, title: verdict } : {});
}

function fillTable(id, headings, rows) {
  const head = element("tr", headings.map((heading) => element("th", heading, { scope: "col" })));
  byId(id).replaceChildren(element("thead", head), element("tbody", rows));
}

function fillSelect(id, texts) {
  byId(id).replaceChildren(...texts.map((text, index) => new Option(text, index)));
}

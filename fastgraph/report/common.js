// The page's data, and the ways in which it shows numbers, tables and charts.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const plans = data.plans;
const last = plans.length - 1;
const compared = plans.length === 2;

// Blue and orange stay apart for colour-blind readers; dashes and shapes repeat the difference.
const BLUE = "#0067a5";
const ORANGE = "#c96a00";
const GREY = "#b9c1c9";
const colour = (side) => (side === last ? BLUE : ORANGE);
const stroke = (side, width) => ({ color: colour(side), width, dash: side === last ? "solid" : "4px,3px" });

const numberFormat = new Intl.NumberFormat("en-US");
const count = (value) => numberFormat.format(value);
const signed = (value) => (value > 0 ? "+" : value < 0 ? "−" : "") + count(Math.abs(value));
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

/** Plotly reads tags and %{...} in its labels, so a name is escaped for it too. */
const literal = (text) => text.replace(/[&<>%]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const label = (side) => literal(shorten(plans[side].label, 30));

/** Strings become text nodes, never markup. */
function element(tag, children = [], attributes = {}) {
  const made = document.createElement(tag);
  made.append(...[].concat(children));
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

const tableRow = (cells) => element("tr", cells.map((cell) => element("td", cell)));

function fillTable(id, headings, rows) {
  const head = element("tr", headings.map((heading) => element("th", heading, { scope: "col" })));
  byId(id).replaceChildren(element("thead", head), element("tbody", rows));
}

function fillSelect(id, texts) {
  byId(id).replaceChildren(...texts.map((text, index) => new Option(text, index)));
}

/** An axis in seconds that reads as clock times. */
function clockAxis(from, to, title) {
  const most = narrow() ? 5 : 8;
  const step = [900, 1800, 3600, 7200, 10800, 14400, 21600].find((s) => (to - from) / s <= most) ?? 43200;
  const tickvals = range(Math.ceil(from / step) * step, to, step);
  return { range: [from, to], tickvals, ticktext: tickvals.map(clock), tickangle: 0, title: { text: title } };
}

/** Hours in which riders come, as an axis. */
function hoursAxis(hours) {
  const [from, to] = hours.length ? [hours[0], hours.at(-1) + 1] : [0, 24];
  return clockAxis(from * 3600, to * 3600, "Time of arrival at the stop");
}

function draw(id, traces, { xaxis, yaxis, ...layout }, config = {}) {
  const axis = (own) => ({ gridcolor: "#e7ebef", zeroline: false, automargin: true, fixedrange: true, ticklabelstandoff: 4, ...own });
  return Plotly.react(
    id,
    traces,
    {
      height: 320,
      margin: { l: 10, r: 18, t: 30, b: 10 },
      font: { family: "system-ui, sans-serif", size: 13, color: "#1b2733" },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
      hovermode: "closest",
      dragmode: false,
      xaxis: axis(xaxis),
      yaxis: axis(yaxis),
      ...layout,
    },
    { responsive: true, displayModeBar: false, showTips: false, ...config },
  );
}

// What all charts share: colours, axes, kinds of series, and the call to Chart.js.

// Blue is the plan, and slate what it is compared with. Green and red mean only better and worse,
// and dashes and shapes repeat each difference for colour-blind readers.
const BLUE = "#0067a5";
const SLATE = "#6b7580";
const BETTER = "#00875f";
const WORSE = "#d24400";
const GREY = "#b9c1c9";
const INK = "#1b2733";
const colour = (side) => (side === last ? BLUE : SLATE);
const planName = (side) => shorten(plans[side].label, 30);

Object.assign(Chart.defaults, { animation: false, color: INK, borderColor: "#e7ebef", locale: "en-US" });
Object.assign(Chart.defaults.font, { family: "system-ui, sans-serif", size: 13 });

const axis = (title, own = {}) => ({ type: "linear", title: { display: Boolean(title), text: title }, ...own });

/** An axis with its own label at each of some values. */
const labelledAxis = (title, values, labels) =>
  axis(title, {
    afterBuildTicks: (scale) => (scale.ticks = values.map((value) => ({ value }))),
    ticks: { callback: (_, at) => labels[at], autoSkip: false, maxRotation: 0 },
  });

/** An axis in seconds that reads as clock times. */
function clockAxis(min, max, title) {
  const most = narrow() ? 4 : 8;
  const step = [900, 1800, 3600, 7200, 10800, 14400, 21600].find((s) => (max - min) / s <= most) ?? 43200;
  const times = range(Math.ceil(min / step) * step, max, step);
  return { ...labelledAxis(title, times, times.map(clock)), min, max, offset: false, grid: { offset: false } };
}

const planLine = (side, borderWidth) => ({
  label: planName(side),
  showLine: true,
  pointRadius: 0,
  borderWidth,
  borderColor: colour(side),
  backgroundColor: colour(side),
  borderDash: side === last ? [] : [4, 3],
});

const rule = (label, ...ends) => ({ label, data: ends, showLine: true, pointRadius: 0, borderWidth: 1, borderColor: INK });

const bars = (label, backgroundColor) => ({ type: "bar", label, backgroundColor, grouped: false, categoryPercentage: 1 });

/** Each series' key looks like the series: a line, a box or its own mark. */
const legendKeys = (chart) =>
  Chart.defaults.plugins.legend.labels.generateLabels(chart).flatMap((key) => {
    const series = chart.data.datasets[key.datasetIndex];
    const line = { pointStyle: "line", lineDash: series.borderDash ?? [], lineWidth: series.borderWidth };
    return series.data.length ? [{ ...key, ...(series.showLine ? line : series.type ? { pointStyle: "rect" } : {}) }] : [];
  });

/** Draws in place of what `id` showed. A series' `tip` turns one of its points into words. */
function draw(id, datasets, scales, { legend = true, intersect = false, plugins = [], ...options } = {}) {
  const frame = byId(id);
  const canvas = frame.firstChild ?? frame.appendChild(element("canvas"));
  Chart.getChart(canvas)?.destroy();
  const tooltip = {
    displayColors: false,
    filter: (item, position) => item.dataset.tip && position < 2,
    callbacks: { title: (items) => items[0]?.dataset.label, label: (item) => item.dataset.tip(item.raw) },
  };
  const labels = { usePointStyle: true, boxHeight: 9, padding: 14, generateLabels: legendKeys };
  return new Chart(canvas, {
    type: "scatter",
    data: { datasets },
    plugins,
    options: {
      maintainAspectRatio: false,
      // Twice the pixels of a plain screen keep a printed chart sharp.
      devicePixelRatio: Math.max(window.devicePixelRatio, 2),
      interaction: { mode: "nearest", intersect },
      scales,
      plugins: { legend: { display: legend, align: "start", labels }, tooltip },
      ...options,
    },
  });
}

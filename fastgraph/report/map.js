// The map: streets from the routes' hops, and stops by gain and loss. Positions are in kilometres.

const placed = range(0, stops.name.length - 1).filter((stop) => stops.km[stop]);
const ridden = placed.filter((stop) => stops.riders[stop]);
const crowded = ridden.length > 1000;
const change = (stop) => stops.served[last][stop] - stops.served[0][stop];
const camera = { centre: [0, 0], zoom: 1, kmPerPixel: 1 };

/** The kinds of stop that the key lists, each with its stops. */
function stopKinds() {
  if (compared) {
    return [
      { label: "No change", color: "#7d8791", glyph: "●", members: ridden.filter((stop) => change(stop) === 0) },
      { label: "More served", color: BLUE, glyph: "▲", members: ridden.filter((stop) => change(stop) > 0), pointStyle: "triangle" },
      { label: "Fewer served", color: ORANGE, glyph: "▼", members: ridden.filter((stop) => change(stop) < 0), pointStyle: "triangle", rotation: 180 },
    ];
  }
  const quarter = (stop) => Math.min(Math.floor((4 * stops.served[0][stop]) / stops.riders[stop]), 3);
  return [ORANGE, "#e8b36f", "#6fb7e6", BLUE].map((color, at) => ({
    label: `${25 * at}–${25 * (at + 1)}% served`,
    color,
    glyph: "●",
    members: ridden.filter((stop) => quarter(stop) === at),
  }));
}

const describeStop = ({ stop }) => [
  stops.name[stop],
  `${count(stops.riders[stop])} riders`,
  ...plans.map((_, side) => `${planName(side)}: ${count(stops.served[side][stop])} served`),
];

/** A series for each kind and size of mark: Chart.js is slow to size marks one by one. */
function stopSeries(kinds) {
  const weight = compared ? (stop) => Math.abs(change(stop)) : (stop) => stops.riders[stop];
  const heaviest = largest(ridden.map(weight), 1);
  const [least, most] = crowded ? (narrow() ? [1, 6] : [2, 12]) : narrow() ? [3, 8] : [4, 13];
  return kinds.flatMap(({ label, color, members, pointStyle, rotation }) => {
    const bySize = new Map();
    for (const stop of members) {
      const radius = least + Math.round((most - least) * Math.sqrt(weight(stop) / heaviest));
      if (!bySize.has(radius)) bySize.set(radius, []);
      bySize.get(radius).push({ x: stops.km[stop][0], y: stops.km[stop][1], stop });
    }
    // Rarer kinds are drawn on top.
    const look = { label, order: members.length, backgroundColor: `${color}d9`, borderWidth: 0, pointStyle, rotation, tip: describeStop };
    return [...bySize].map(([radius, points]) => ({ ...look, data: points, pointRadius: radius, pointHoverRadius: radius + 2 }));
  });
}

/** Each pair of stops that some route joins, once. */
function hops() {
  const found = new Map();
  for (const route of data.routes) {
    route.stops.slice(1).forEach((to, hop) => {
      const from = route.stops[hop];
      const key = Math.min(from, to) * stops.name.length + Math.max(from, to);
      if (stops.km[from] && stops.km[to]) found.set(key, [stops.km[from], stops.km[to]]);
    });
  }
  return [...found.values()];
}

function paintStreets({ ctx, scales: { x, y } }, streets) {
  ctx.save();
  Object.assign(ctx, { strokeStyle: GREY, lineWidth: crowded ? 0.5 : 1.5 });
  for (const [from, to] of streets) {
    ctx.beginPath();
    ctx.moveTo(x.getPixelForValue(from[0]), y.getPixelForValue(from[1]));
    ctx.lineTo(x.getPixelForValue(to[0]), y.getPixelForValue(to[1]));
    ctx.stroke();
  }
  ctx.restore();
}

function paintScaleBar({ ctx, width, height }) {
  const km = 10 ** Math.floor(Math.log10((width * camera.kmPerPixel) / 3));
  ctx.save();
  Object.assign(ctx, { fillStyle: INK, font: `13px ${Chart.defaults.font.family}` });
  ctx.fillRect(12, height - 14, km / camera.kmPerPixel, 2);
  ctx.fillText(km < 1 ? `${Math.round(km * 1000)} m` : `${count(km)} km`, 12, height - 20);
  ctx.restore();
}

/** An axis that follows the camera, with a kilometre as long on it as on the other. */
const cameraAxis = (at, extent) => ({
  display: false,
  bounds: "data",
  afterDataLimits(scale) {
    const pixels = [scale.chart.width || 1, scale.chart.height || 1];
    camera.kmPerPixel = (1.08 * Math.max(extent[0] / pixels[0], extent[1] / pixels[1])) / camera.zoom;
    const half = (pixels[at] * camera.kmPerPixel) / 2;
    Object.assign(scale, { min: camera.centre[at] - half, max: camera.centre[at] + half });
  },
});

function steer(chart, middle) {
  const frame = byId("map");
  const look = (view) => {
    Object.assign(camera, view);
    // Zoomed in, a finger moves the map; otherwise it scrolls the page.
    frame.style.touchAction = camera.zoom > 1 ? "none" : "";
    chart.update();
  };
  const zoom = (factor) => look({ zoom: Math.min(Math.max(camera.zoom * factor, 1), 256) });
  const pan = (right, down) =>
    look({ centre: [camera.centre[0] + right * camera.kmPerPixel, camera.centre[1] - down * camera.kmPerPixel] });
  byId("zoom-in").addEventListener("click", () => zoom(2));
  byId("zoom-out").addEventListener("click", () => zoom(0.5));
  byId("zoom-all").addEventListener("click", () => look({ centre: middle, zoom: 1 }));

  let held = null;
  frame.addEventListener("pointerdown", (event) => (held = event));
  frame.addEventListener("pointermove", (event) => {
    if (!held || !event.buttons) return;
    pan(held.clientX - event.clientX, held.clientY - event.clientY);
    held = event;
  });
  for (const end of ["pointerup", "pointerleave"]) frame.addEventListener(end, () => (held = null));
  frame.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: [-80, 0], ArrowRight: [80, 0], ArrowUp: [0, -80], ArrowDown: [0, 80] }[event.key];
    if (!step) return;
    event.preventDefault();
    pan(...step);
  });
}

function drawMap() {
  if (!compared) byId("map-title").textContent = "Where riders are served";
  if (!placed.length) {
    byId("map-note").textContent = "There is no map, because the stops have no coordinates.";
    byId("atlas").hidden = true;
    return;
  }
  const size = compared ? `a larger change in riders served within ${threshold}` : "a busier stop";
  byId("map-note").textContent = `A larger mark is ${size}. North is up. Drag, or use the arrow keys, to move.`;
  const kinds = stopKinds();
  for (const { label, color, glyph, members } of kinds) {
    const mark = element("span", glyph, { style: `color: ${color}` });
    byId("map-key").append(element("li", [mark, ` ${label} (${count(members.length)})`]));
  }

  const bounds = [0, 1].map((at) => {
    const positions = placed.map((stop) => stops.km[stop][at]);
    return [smallest(positions, Infinity), largest(positions, -Infinity)];
  });
  const middle = bounds.map(([least, most]) => (least + most) / 2);
  const extent = bounds.map(([least, most]) => Math.max(most - least, 0.1));
  const streets = hops();
  camera.centre = middle;
  const ground = { id: "ground", beforeDatasetsDraw: (chart) => paintStreets(chart, streets), afterDatasetsDraw: paintScaleBar };
  const scales = { x: cameraAxis(0, extent), y: cameraAxis(1, extent) };
  const options = { legend: false, plugins: [ground], layout: { autoPadding: false }, parsing: false };
  steer(draw("map", stopSeries(kinds), scales, options), middle);
}

// The network as a whole: the map, waits, hours, and who loses.

const stops = data.stops;
const threshold = `${plans[last].max_wait_s / 60} min`;

function streets(routes) {
  const seen = new Set();
  const path = { x: [], y: [] };
  for (const route of routes) {
    let joined = false;
    route.stops.slice(1).forEach((to, hop) => {
      const from = route.stops[hop];
      const key = Math.min(from, to) * stops.name.length + Math.max(from, to);
      const added = seen.has(key) ? [] : joined ? [to] : [null, from, to];
      joined = !seen.has(key);
      seen.add(key);
      for (const stop of added) {
        path.x.push(stop === null ? null : stops.lon[stop]);
        path.y.push(stop === null ? null : stops.lat[stop]);
      }
    });
  }
  return { ...path, mode: "lines", hoverinfo: "skip", showlegend: false };
}

function stopMarkers(members, name, marker) {
  const describe = (stop) =>
    `${literal(stops.name[stop])}<br>${count(stops.riders[stop])} riders` +
    plans.map((_, side) => `<br>${label(side)}: ${count(stops.served[side][stop])} served`).join("");
  return {
    x: members.map((stop) => stops.lon[stop]),
    y: members.map((stop) => stops.lat[stop]),
    text: members.map(describe),
    hoverinfo: "text",
    mode: "markers",
    name,
    marker: { line: { width: 0 }, opacity: 0.85, ...marker },
  };
}

function drawMap() {
  const placed = range(0, stops.name.length - 1).filter((stop) => stops.lat[stop] !== null);
  if (!compared) byId("map-title").textContent = "Where riders are served";
  if (!placed.length) {
    byId("map-note").textContent = "There is no map, because the stops have no coordinates.";
    byId("map").hidden = true;
    return;
  }
  const used = placed.filter((stop) => stops.riders[stop]);
  const change = (stop) => stops.served[last][stop] - stops.served[0][stop];
  const weight = compared ? (stop) => Math.abs(change(stop)) : (stop) => stops.riders[stop];
  const heaviest = largest(used.map(weight), 1);
  const [least, most] = used.length > 1000 ? [3, 18] : narrow() ? [5, 14] : [7, 22];
  const sizes = (members) => members.map((stop) => least + (most - least) * Math.sqrt(weight(stop) / heaviest));
  const traces = [{ ...streets(data.routes), line: { color: GREY, width: used.length > 1000 ? 0.6 : 1.5 } }];

  if (compared) {
    for (const [sign, name, color, symbol] of [
      [0, "No change", "#7d8791", "circle"],
      [1, "More served", BLUE, "triangle-up"],
      [-1, "Fewer served", ORANGE, "triangle-down"],
    ]) {
      const members = used.filter((stop) => Math.sign(change(stop)) === sign);
      const size = sign ? sizes(members) : least - 1;
      traces.push(stopMarkers(members, `${name} (${count(members.length)})`, { color, symbol, size }));
    }
  } else {
    const marker = {
      color: used.map((stop) => stops.served[0][stop] / stops.riders[stop]),
      colorscale: [[0, ORANGE], [0.5, "#c9c4bb"], [1, BLUE]],
      cmin: 0,
      cmax: 1,
      colorbar: { title: { text: "Served" }, tickformat: ".0%", thickness: 12, len: 0.7 },
      size: sizes(used),
    };
    traces.push({ ...stopMarkers(used, "", marker), showlegend: false });
  }
  byId("map-note").textContent =
    (compared
      ? `A larger mark is a larger change in riders served within ${threshold}.`
      : "A larger mark is a busier stop.") + (narrow() ? " North is up." : " North is up. Drag to zoom, and double-click to go back.");
  const squeeze = Math.max(Math.cos((stops.lat[placed[0]] * Math.PI) / 180), 0.05);
  return draw(
    "map",
    traces,
    {
      height: narrow() ? 360 : 540,
      dragmode: narrow() ? false : "zoom",
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant" },
      plot_bgcolor: "#f8fafb",
      xaxis: { visible: false, fixedrange: false },
      yaxis: { visible: false, fixedrange: false, scaleanchor: "x", scaleratio: 1 / squeeze },
    },
    { displayModeBar: "hover", displaylogo: false, modeBarButtons: [["zoomIn2d", "zoomOut2d", "pan2d", "autoScale2d"]] },
  );
}

function drawWaits() {
  const traces = data.waits.map((within, side) => ({
    x: within.map((_, step) => (step * data.waitStep) / 60),
    y: within.map((riders) => ratio(riders, plans[side].passengers)),
    name: label(side),
    mode: "lines",
    line: stroke(side, 2.5),
    hovertemplate: "%{y:.1%} wait at most %{x} min",
  }));
  const at = plans[last].max_wait_s / 60;
  return draw("waits", traces, {
    xaxis: { title: { text: "Wait (minutes)" }, range: [0, traces[0].x.at(-1)] },
    yaxis: { title: { text: "Share of riders" }, tickformat: ".0%", range: [0, 1.02] },
    shapes: [{ type: "line", x0: at, x1: at, y0: 0, y1: 1, line: { color: "#55616d", width: 1 } }],
    annotations: [{ x: at, y: 0.96, text: `served: ${threshold}`, showarrow: false, xanchor: "left" }],
  });
}

function drawHours() {
  const { riders, served } = data.hours;
  const hours = range(0, riders.length - 1).filter((hour) => riders[hour] >= data.leastRiders);
  const traces = served.map((byHour, side) => ({
    x: hours.map((hour) => (hour + 0.5) * 3600),
    y: hours.map((hour) => byHour[hour] / riders[hour]),
    text: hours.map((hour) => `${clock(hour * 3600)} to ${clock((hour + 1) * 3600)}, ${count(riders[hour])} riders`),
    name: label(side),
    mode: "lines+markers",
    line: stroke(side, 2.5),
    hovertemplate: "%{y:.1%} served<br>%{text}",
  }));
  return draw("hours", traces, {
    xaxis: hoursAxis(hours),
    yaxis: { title: { text: `Served within ${threshold}` }, tickformat: ".0%", rangemode: "tozero" },
  });
}

function drawLosers() {
  const { changes, losers } = data;
  byId("losers-note").textContent =
    `${count(changes.shorter_wait)} riders wait less and ${count(changes.longer_wait)} wait longer. ` +
    `${count(changes.gained)} are newly served, and ${count(changes.lost)} no longer are. ` +
    (losers.stranded ? `${count(losers.stranded)} lose their last bus, and are not in the waits below.` : "Nobody loses their last bus.");

  const growth = (row) => (row.wait[1] - row.wait[0]) / 60;
  const figures = (row) => [
    count(row.riders),
    row.wait.map(minutes).join(" → "),
    signed(Math.round((growth(row) * row.riders) / data.days)),
  ];
  const headings = ["Riders", "Mean wait (min)", "Added waiting (min a day)"];
  const orNone = (rows) => (rows.length ? rows : [tableRow(["None"])]);
  fillTable("worst-stops", ["Stop", ...headings], orNone(losers.stops.map((row) => tableRow([stops.name[row.key], ...figures(row)]))));
  fillTable(
    "worst-hours",
    ["Stop", "Hour", ...headings],
    orNone(losers.stopHours.map((row) => tableRow([stops.name[row.key], clock(row.hour * 3600), ...figures(row)]))),
  );

  const bars = (name, color, rows) => ({
    type: "bar",
    name,
    x: rows.map((row) => (row.key + 0.5) * 3600),
    y: rows.map(growth),
    width: 3000,
    customdata: rows.map((row) => `${clock(row.key * 3600)}, ${count(row.riders)} riders`),
    marker: { color },
    hovertemplate: "%{y:+.1f} min<br>%{customdata}<extra></extra>",
  });
  return draw(
    "growth",
    [
      bars("Longer", ORANGE, losers.hours.filter((row) => growth(row) > 0)),
      bars("Shorter", BLUE, losers.hours.filter((row) => growth(row) <= 0)),
    ],
    {
      height: 280,
      barmode: "overlay",
      xaxis: hoursAxis(losers.hours.map((row) => row.key)),
      yaxis: { title: { text: "Change (minutes)" }, zeroline: true },
    },
  );
}

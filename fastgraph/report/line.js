// One route's demand, diagram, loads and timetable, and the vehicles' blocks.

const lines = plans[last].lines;
const routesOfLine = lines.map(() => []);
for (const route of data.routes) routesOfLine[route.line].push(route);
const trips = (route) => route.plans[last].departure.length;
for (const routes of routesOfLine) routes.sort((a, b) => trips(b) - trips(a));

const pointNames = (route) => route.points.map((position) => stops.name[route.stops[position]]);
const passing = (plan, bus) => plan.profiles[plan.profile[bus]].map((elapsed) => plan.departure[bus] + elapsed);

/** The whole hours in which either plan has a departure. */
function serviceHours(route) {
  const departures = route.plans.flatMap((plan) => plan.departure);
  if (!departures.length) return [0, 86400];
  const hour = (seconds) => Math.floor(seconds / 3600) * 3600;
  return [hour(smallest(departures, Infinity)), hour(largest(departures, 0)) + 3600];
}

function drawDemand(route) {
  const step = data.demandStep;
  const demand = {
    type: "bar",
    name: "Riders",
    x: route.demand.map((_, slot) => (slot + 0.5) * step),
    y: route.demand.map((riders) => riders / data.days),
    width: step,
    customdata: route.demand.map((_, slot) => clock(slot * step)),
    marker: { color: GREY },
    hovertemplate: "%{y:.1f} riders from %{customdata}<extra></extra>",
  };
  const departures = route.plans.map((plan, side) => ({
    name: label(side),
    x: plan.departure,
    y: plan.departure.map(() => side),
    text: plan.departure.map(clock),
    yaxis: "y2",
    mode: "markers",
    marker: { symbol: "line-ns", size: 14, line: { color: colour(side), width: narrow() ? 1 : 2 } },
    hoverinfo: "text+name",
  }));
  return draw("demand", [demand, ...departures], {
    showlegend: false,
    margin: { l: 10, r: 18, t: 8, b: 10 },
    xaxis: { ...clockAxis(...serviceHours(route), "Departure from the first stop"), anchor: "y2" },
    yaxis: { title: { text: `Riders per ${step / 60} min` }, domain: [0.24, 1], rangemode: "tozero" },
    yaxis2: {
      domain: [0, 0.19],
      range: [last + 0.5, -0.5],
      tickvals: range(0, last),
      ticktext: plans.map((plan) => literal(shorten(plan.label, 10))),
      showgrid: false,
      zeroline: false,
      fixedrange: true,
      automargin: true,
    },
  });
}

/** Three-hour periods and the whole day, with the position of the busiest. */
function periodsOf(route) {
  const [from, to] = serviceHours(route);
  const periods = range(from, to - 1, 10800).map((start) => [start, start + 10800]);
  const riders = periods.map(([start, end]) =>
    route.demand.slice(start / data.demandStep, end / data.demandStep).reduce((a, b) => a + b, 0),
  );
  return { periods: [...periods, [from, to + 3600]], busiest: riders.indexOf(largest(riders, 0)) };
}

function drawDiagram(route, [from, to]) {
  const along = route.km?.at(-1) > 0 ? route.km : route.points;
  const names = pointNames(route);
  const traces = route.plans.map((plan, side) => {
    const buses = plan.departure.map((_, bus) => passing(plan, bus)).filter((times) => times[0] <= to && times.at(-1) >= from);
    return {
      name: label(side),
      x: buses.flatMap((times) => [...times, null]),
      y: buses.flatMap(() => [...along, null]),
      text: buses.flatMap((times) => [...times.map((time, at) => `${clock(time)} ${literal(names[at])}`), ""]),
      mode: "lines",
      line: stroke(side, side === last ? 1.6 : 1.1),
      hoverinfo: "text+name",
    };
  });
  const inKm = along === route.km;
  const ticks = {
    tickvals: along,
    ticktext: names.map((name, at) => `${literal(shorten(name, 24))}  ${inKm ? along[at].toFixed(1) : along[at]}`),
  };
  return draw("diagram", traces, {
    height: 380,
    xaxis: clockAxis(from, to, "Time"),
    yaxis: { title: { text: inKm ? "Distance (km)" : "Stops from the first" }, ...(narrow() ? {} : ticks) },
  });
}

function drawLoads(route) {
  const traces = route.plans.map((plan, side) => ({
    name: label(side),
    x: plan.departure,
    y: plan.load,
    text: plan.departure.map(clock),
    mode: "markers",
    marker: { color: colour(side), size: narrow() ? 5 : 7, symbol: side === last ? "circle" : "diamond-open" },
    hovertemplate: "%{text}: %{y} on board",
  }));
  const hours = serviceHours(route);
  if (data.capacity) {
    const line = { color: "#1b2733", width: 1 };
    traces.push({ name: "Capacity", x: hours, y: [data.capacity, data.capacity], mode: "lines", line });
  }
  return draw("loads", traces, {
    height: 280,
    xaxis: clockAxis(hours[0] - 900, hours[1], "Departure from the first stop"),
    yaxis: { title: { text: "Riders on board" }, rangemode: "tozero" },
  });
}

function fillTimetable(route) {
  const plan = route.plans[last];
  byId("timetable-title").textContent = `Timetable of ${lines[route.line].name} to ${route.headsign} (${plans[last].label})`;
  const rows = plan.departure.map((_, bus) => tableRow([...passing(plan, bus).map(clock), String(plan.block[bus])]));
  fillTable("timetable", [...pointNames(route), "Vehicle"], rows);
}

/** Each vehicle's trips, by its number. */
const blocks = new Map();
for (const route of data.routes) {
  const plan = route.plans[last];
  plan.block.forEach((block, bus) => {
    if (!blocks.has(block)) blocks.set(block, []);
    blocks.get(block).push({ route, bus });
  });
}
const VEHICLES_A_PAGE = 40;

/** The vehicles of a line and then all of them, in pages that fit a chart. */
function fleetPages(line) {
  const pages = (name, vehicles) =>
    range(0, vehicles.length - 1, VEHICLES_A_PAGE).map((first) => {
      const shown = vehicles.slice(first, first + VEHICLES_A_PAGE);
      const part = vehicles.length > VEHICLES_A_PAGE ? `${first + 1}–${first + shown.length} of ` : "";
      return { text: `${name}: ${part}${count(vehicles.length)} vehicles`, vehicles: shown };
    });
  const inOrder = (numbers) => [...new Set(numbers)].sort((a, b) => a - b);
  const own = inOrder(routesOfLine[line].flatMap((route) => route.plans[last].block));
  return [...pages(`Line ${lines[line].name}`, own), ...pages("All lines", inOrder(blocks.keys()))];
}

function drawBlocks(chosen, vehicles) {
  const runs = vehicles.flatMap((vehicle, row) =>
    blocks.get(vehicle).map(({ route, bus }) => {
      const times = passing(route.plans[last], bus);
      return { route, row, vehicle, from: times[0], to: times.at(-1) };
    }),
  );
  const kind = (run) => (run.route === chosen ? 0 : run.route.line === chosen.line ? 1 : 2);
  const name = literal(lines[chosen.line].name);
  const traces = [
    [`${name} to ${literal(shorten(chosen.headsign, 24))}`, BLUE],
    [`Other trips of ${name}`, "#6fb7e6"],
    ["Other lines", "#8b949d"],
  ].map(([text, color], wanted) => {
    const own = runs.filter((run) => kind(run) === wanted);
    return {
      type: "bar",
      orientation: "h",
      name: text,
      base: own.map((run) => run.from),
      x: own.map((run) => run.to - run.from),
      y: own.map((run) => run.row),
      width: 0.7,
      hovertext: own.map((run) => `Vehicle ${run.vehicle}: ${literal(run.route.id)}, ${clock(run.from)} to ${clock(run.to)}`),
      hoverinfo: "text",
      marker: { color },
    };
  });
  const [from, to] = [smallest(runs.map((run) => run.from), 86400), largest(runs.map((run) => run.to), 0)];
  return draw("blocks", traces, {
    height: 130 + 18 * Math.max(vehicles.length, 4),
    barmode: "overlay",
    showlegend: true,
    xaxis: clockAxis(from - 900, to + 900, "Time"),
    yaxis: {
      title: { text: "Vehicle" },
      range: [vehicles.length - 0.4, -0.6],
      tickvals: vehicles.map((_, row) => row),
      ticktext: vehicles.map(String),
      showgrid: false,
    },
  });
}

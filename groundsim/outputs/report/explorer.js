
const explorer = report.explorer;
const slider = document.getElementById("time");
const selector = document.getElementById("plane");
const MODE_COLOURS = {
  holding: "#1b9e77", stopping: "#e08214", planning: "#f2c744", flying: "#2166ac", safe: "#d1392b", off: "#444c56",
};
const ORBIT = 1.25; // in Earth radii; not to scale
const ANGLES = Array.from({ length: 1441 }, (_, step) => step / 4);
const MOST_LABELS = 40;
const PANEL_PX = 150;
let plane;

// A series is stored without the repeats at its end.
const at = (series, frame) => series[Math.min(frame, series.length - 1)];
const whole = (series) => explorer.times.map((_, frame) => at(series, frame));
const apart = (a, b) => Math.abs(((((a - b) % 360) + 540) % 360) - 180);
const title = (satellite) => (satellite.name === `${satellite.id}` ? satellite.name : `${satellite.id} ${satellite.name}`);

function present(frame) {
  return plane.satellites
    .filter((satellite) => at(satellite.shift, frame) !== null)
    .map((satellite) => ({
      id: satellite.id,
      title: title(satellite),
      phase: (((satellite.start + at(satellite.shift, frame)) % 360) + 360) % 360,
      target: at(satellite.target, frame),
      halfWidth: at(satellite.halfWidth, frame),
      intensity: at(satellite.intensity, frame),
      mode: explorer.modes[at(satellite.mode, frame)],
    }));
}

function intensityAt(angle, satellites) {
  const share = (s) => (s.halfWidth > 0 ? Math.max(0, 1 - apart(angle, s.phase) / s.halfWidth) : 0);
  return satellites.reduce((total, s) => total + s.intensity * share(s), 0);
}

// Points are [radius, angle in degrees]; a null breaks the line.
function polar(points) {
  const along = (project) => points.map((point) => point && point[0] * project((point[1] * Math.PI) / 180));
  return { x: along(Math.cos), y: along(Math.sin), hoverinfo: "skip", showlegend: false, mode: "lines" };
}

function drawRing(satellites, intensities) {
  const circle = (radius) => polar(ANGLES.filter((angle) => angle % 2 === 0).map((angle) => [radius, angle]));
  const beam = (s) => {
    const ground = Array.from({ length: 13 }, (_, step) => [1, s.phase + (s.halfWidth * (step - 6)) / 6]);
    return [[ORBIT, s.phase], ...ground, [ORBIT, s.phase], null];
  };
  const beams = satellites.filter((s) => s.intensity > 0).flatMap(beam);
  const holes = ANGLES.map((angle, step) => (intensities[step] > 0 ? null : [1, angle]));
  const targets = satellites.filter((s) => s.target !== null && apart(s.target, s.phase) > 0.5);
  const compass = [0, 90, 180, 270];
  const byMode = explorer.modes.map((mode) => {
    const members = satellites.filter((s) => s.mode === mode);
    return {
      ...polar(members.map((s) => [ORBIT, s.phase])),
      mode: "markers", name: mode, showlegend: true, hoverinfo: "text",
      text: members.map((s) => `${s.title}<br>${s.phase.toFixed(2)}°, ${mode}`),
      marker: { color: MODE_COLOURS[mode], size: satellites.length > MOST_LABELS ? 5 : 10 },
    };
  });
  const named = satellites.length > MOST_LABELS ? [] : satellites;
  const labelGap = (s) => 0.13 + 0.025 * `${s.id}`.length * Math.abs(Math.cos((s.phase * Math.PI) / 180));
  const hidden = { visible: false, range: [-1.68, 1.68] };
  draw("ring", [
    { ...circle(1), fill: "toself", fillcolor: "#f4f7fa", line: { color: "#c5cbd3", width: 1 } },
    { ...circle(ORBIT), line: { color: "#dde2e8", width: 1 } },
    { ...polar(beams), fill: "toself", fillcolor: "rgba(33,102,172,0.2)", line: { color: "#7fa6d1", width: 1 } },
    { ...polar(holes), name: "hole", showlegend: holes.some(Boolean), line: { color: "#d1392b", width: 6 } },
    {
      ...polar(targets.map((s) => [ORBIT, s.target])),
      mode: "markers", name: "target", showlegend: true, marker: { symbol: "circle-open", color: "#586474", size: 8 },
    },
    ...byMode,
    { ...polar(named.map((s) => [ORBIT + labelGap(s), s.phase])), mode: "text", text: named.map((s) => `${s.id}`) },
    {
      ...polar(compass.map((angle) => [0.82, angle])),
      mode: "text", text: compass.map((angle) => `${angle}°`), textfont: { color: "#8a94a0" },
    },
  ], {
    margin: { l: 0, r: 0, t: 0, b: 30 }, showlegend: true, legend: { y: 0, yanchor: "top", x: 0.5, xanchor: "center" },
    xaxis: hidden, yaxis: { ...hidden, scaleanchor: "x" },
  });
}

function drawDemand(intensities) {
  const cells = plane.demand.length;
  const demand = ANGLES.map((angle) => plane.demand[Math.floor((angle / 360) * cells) % cells]);
  const holes = intensities.map((level) => (level > 0 ? null : 0));
  plane.top = Math.max(plane.top, 1.1 * Math.max(...intensities, ...demand));
  draw("demand", [
    { x: ANGLES, y: intensities, name: "coverage", fill: "tozeroy", fillcolor: "rgba(33,102,172,0.2)", line: { color: "#2166ac" } },
    { x: ANGLES, y: demand, name: cells > 1 ? "demand, as it lies at time 0" : "demand", line: { color: "#e08214" } },
    { x: ANGLES, y: holes, name: "hole", mode: "lines", showlegend: holes.includes(0), line: { color: "#d1392b", width: 6 } },
  ], {
    xaxis: { title: { text: "phase (deg)" }, range: [0, 360], dtick: 45 },
    yaxis: { title: { text: "intensity" }, range: [-0.02 * plane.top, plane.top] },
  });
}

function modeChart(axis) {
  const count = explorer.modes.length;
  const modes = plane.satellites.map((satellite) => whole(satellite.mode));
  const times = explorer.times;
  return {
    type: "heatmap", yaxis: axis, hoverongaps: false, ygap: modes.length > MOST_LABELS ? 0 : 1,
    // Edges, so that a mode lasts from its frame to the next.
    x: [...times, 1.004 * times.at(-1) || 1], y: plane.satellites.map((satellite) => `${satellite.id}`),
    z: modes, zmin: -0.5, zmax: count - 0.5,
    text: modes.map((row) => row.map((mode) => explorer.modes[mode])), hovertemplate: "%{y}: %{text}<extra></extra>",
    colorscale: explorer.modes.flatMap((mode, index) => [index, index + 1].map((edge) => [edge / count, MODE_COLOURS[mode]])),
    showscale: true,
    colorbar: {
      tickvals: explorer.modes.map((_, index) => index), ticktext: explorer.modes, ticks: "", outlinewidth: 0,
      thickness: 12, lenmode: "pixels", len: 130, y: 0, yanchor: "bottom",
    },
  };
}

function drawSatellites() {
  const satellites = plane.satellites;
  const panels = [
    ["shift", "phase shift<br>(deg)"], ["altitude", `${explorer.altitude}<br>offset (km)`], ["thrust", "thrust<br>(mm/s²)"],
    ["deltaV", "delta-v<br>(m/s)"], ["propellant", "propellant<br>(kg)"],
  ].filter(([key]) => key !== "propellant" || satellites.some((s) => s.propellant.some((kg) => kg !== null)));
  const modesPx = Math.min(Math.max(15 * satellites.length, 130), 460);
  const plotPx = PANEL_PX * panels.length + modesPx;
  const axis = (index) => (index ? `${index + 1}` : "");
  const end = explorer.times.at(-1) || 1;
  const layout = {
    height: plotPx + 70, shapes: explorer.events.shapes, hovermode: "closest", showlegend: true,
    legend: { orientation: "v", x: 1.02, y: 1, yanchor: "top", maxheight: plotPx - 150, tracegroupgap: 0 },
    xaxis: { title: { text: `time (${explorer.unit})` }, anchor: `y${axis(panels.length)}`, range: [-0.01 * end, 1.005 * end] },
    [`yaxis${axis(panels.length)}`]: { title: { text: "mode" }, type: "category", domain: [0, modesPx / plotPx], showgrid: false },
  };
  const traces = panels.flatMap(([key, text], index) => {
    const top = 1 - (index * PANEL_PX) / plotPx;
    layout[`yaxis${axis(index)}`] = { title: { text }, domain: [top - (PANEL_PX - 20) / plotPx, top] };
    return satellites.map((satellite, place) => ({
      x: explorer.times, y: whole(satellite[key]), yaxis: `y${axis(index)}`, mode: "lines",
      name: title(satellite), legendgroup: `${satellite.id}`, showlegend: index === 0, hoverlabel: { namelength: -1 },
      line: {
        width: 1.4, shape: key === "thrust" ? "vh" : "linear",
        color: `hsl(${Math.round((330 * place) / satellites.length)},65%,${place % 2 ? 36 : 48}%)`,
      },
    }));
  });
  document.getElementById("satellites").style.height = `${layout.height}px`;
  draw("satellites", [...traces, modeChart(`y${axis(panels.length)}`)], layout);
}

// The slider moves evenly in time, and shows the latest frame.
function showFrame(frame = explorer.times.findLastIndex((time) => time <= Number(slider.value) + 1e-9)) {
  const satellites = present(frame);
  const intensities = ANGLES.map((angle) => intensityAt(angle, satellites));
  plane.frame = frame;
  document.getElementById("reading").textContent =
    `${explorer.times[frame].toFixed(2)} ${explorer.unit}, hole ${plane.hole[frame].toFixed(2)}°`;
  drawRing(satellites, intensities);
  drawDemand(intensities);
}

function jump(frame) {
  slider.value = explorer.times[frame];
  showFrame(frame);
}

function showPlane() {
  const frame = plane ? plane.frame : (explorer.moments.worst ?? 0);
  plane = explorer.planes.find((one) => one.number === Number(selector.value));
  plane.top = 0;
  jump(frame);
  drawSatellites();
}

for (const one of explorer.planes) {
  const text = `Plane ${one.number} (RAAN ${one.raan}°, hole up to ${Math.max(...one.hole).toFixed(1)}°)`;
  selector.add(new Option(text, one.number, false, one.number === explorer.opening));
}
selector.hidden = explorer.fleetPlanes === 1;
if (explorer.planes.length < explorer.fleetPlanes) {
  document.getElementById("left-out").textContent =
    `To keep this file small it holds ${explorer.planes.length} of the ${explorer.fleetPlanes} planes, the most disturbed first.`;
}
for (const [name, frame] of Object.entries(explorer.moments)) {
  const button = Object.assign(document.createElement("button"), { textContent: name, onclick: () => jump(frame) });
  document.getElementById("moments").append(button, " ");
}
Object.assign(slider, { max: explorer.times.at(-1), step: "any", oninput: () => showFrame() });
selector.onchange = showPlane;
showPlane();

// A chart's values: as the text under the pointer, and as CSV. chart.js describes the layers.
"use strict";

function axisName(axis) {
  return axis.days ? "Date" : axis.label.replace(", log scale", "");
}

// A line that has a role is an interval, and not a curve.
function isCurve({ kind, role, name }) {
  return kind === "line" && !role && name !== null;
}

// Returns the value of a bar, which is at its far end.
function endOfBar(chart, [a, b]) {
  return chart.y.names.length > 0 ? { x: b.x, y: (a.y + b.y) / 2 } : { x: (a.x + b.x) / 2, y: b.y };
}

// Returns the points that a reader can ask for, from left to right, or by rows from the top.
function readablePoints(chart, layers) {
  const points = [];
  for (const layer of layers) {
    if (isCurve(layer) || layer.kind === "markers") {
      for (const point of layer.points.filter(Boolean)) points.push({ ...point, layer });
    } else if (layer.kind === "box" && layer.name !== null) {
      points.push({ ...endOfBar(chart, layer.points), layer });
    }
  }
  return points.sort(chart.y.names.length > 0 ? (a, b) => b.y - a.y : (a, b) => a.x - b.x);
}

// Returns a curve's point at x: the nearest one, or for a step function the level that starts there.
function pointAt(points, x) {
  const known = points.filter(Boolean);
  if (known.length === 0 || x < known[0].x || x > known.at(-1).x) return null;
  const isStepped = known.some((point, i) => point.x === known[i + 1]?.x && point.y !== known[i + 1].y);
  if (isStepped) return known.findLast((point) => point.x <= x);
  const after = points.findIndex((point) => point && point.x >= x);
  if (points[after].x === x) return points[after];
  const before = points[after - 1];
  return before && (x - before.x < points[after].x - x ? before : points[after]);
}

// Returns the text for a point. On a curve, that has every curve's value at the same x.
function describePoint(chart, layers, point) {
  const across = `${axisName(chart.x)}: ${describeValue(chart.x, point.x)}`;
  if (point.layer.kind !== "line") {
    const up = `${axisName(chart.y)}: ${describeValue(chart.y, point.y)}`;
    const intervals = layers
      .filter(({ kind, role, name, points }) => chart.y.names.length > 0 && kind === "line" && role && name === point.layer.name && points[0] && points[1])
      .map(({ role, points }) => `${role}: ${formatNumber(points[0].x)} to ${formatNumber(points[1].x)}`);
    return [point.layer.name, across, axisName(chart.y) && up, ...intervals].filter(Boolean).join("\n");
  }
  const lines = [across];
  for (const layer of layers) {
    const own = (isCurve(layer) || (layer.kind === "ode" && layer.name !== null)) && pointAt(layer.points, point.x);
    if (!own) continue;
    const band = layer.kind === "line" && layers.find((other) => other.kind === "band" && other.name === layer.name);
    const ends = band ? [band.points, band.upper].map((edge) => pointAt(edge, point.x)) : [null];
    const interval = ends.every(Boolean) ? ` (${ends.map((end) => formatNumber(end.y)).join(" to ")})` : "";
    lines.push(`${layer.name}${layer.kind === "ode" ? ", ODE" : ""}: ${describeValue(chart.y, own.y)}${interval}`);
  }
  return lines.join("\n");
}

function chartAsCsv(chart, layers) {
  // A spreadsheet would run a name that starts like a formula.
  const quoted = (text) => `"${text.replace(/^[-=+@]/, "'$&").replaceAll('"', '""')}"`;
  const field = (axis, value) => (axis.names.length > 0 || axis.days ? quoted(describeValue(axis, value)) : value);
  const rows = [["series", "element", axisName(chart.x) || "x", axisName(chart.y) || "y"].map(quoted)];
  for (const { kind, role, name, points, upper } of layers.filter((layer) => !["rim", "note", "area"].includes(layer.kind))) {
    const parts = kind === "band" ? { lower: points, upper } : kind === "box" ? { bar: [endOfBar(chart, points)] } : { [role || kind]: points };
    for (const [element, part] of Object.entries(parts)) {
      for (const { x, y } of part.filter(Boolean)) rows.push([quoted(name ?? ""), element, field(chart.x, x), field(chart.y, y)]);
    }
  }
  return rows.map((row) => `${row.join(",")}\n`).join("");
}

// A chart's values: as the text under the pointer, and as CSV. chart.js describes the layers.
"use strict";

function axisName(axis) {
  return axis.days ? "Date" : axis.label.replace(", log scale", "");
}

// Returns the points that a reader can ask for, from left to right. A line with breaks is a set of
// error bars, and a box is a bar, whose value is at its far end.
function readablePoints(chart, layers) {
  const points = [];
  for (const layer of layers) {
    const isCurve = layer.kind === "line" && layer.name !== null && !layer.points.includes(null);
    if (isCurve || layer.kind === "markers") {
      for (const point of layer.points) points.push({ ...point, layer });
    } else if (layer.kind === "box" && layer.name !== null) {
      const [a, b] = layer.points;
      points.push(chart.y.names.length > 0 ? { x: b.x, y: (a.y + b.y) / 2, layer } : { x: (a.x + b.x) / 2, y: b.y, layer });
    }
  }
  return points.sort((a, b) => a.x - b.x);
}

function nearestInX(points, x) {
  const known = points.filter(Boolean);
  if (known.length === 0 || x < known[0].x || x > known.at(-1).x) return null;
  return known.reduce((best, point) => (Math.abs(point.x - x) <= Math.abs(best.x - x) ? point : best));
}

// Returns the text for a point. On a curve, that has every curve's value at the same x.
function describePoint(chart, layers, point) {
  const across = `${axisName(chart.x)}: ${describeValue(chart.x, point.x)}`;
  if (point.layer.kind !== "line") {
    const up = `${axisName(chart.y)}: ${describeValue(chart.y, point.y)}`;
    return [point.layer.name, across, axisName(chart.y) && up].filter(Boolean).join("\n");
  }
  const lines = [across];
  for (const layer of layers) {
    const isCurve = layer.name !== null && (layer.kind === "ode" || (layer.kind === "line" && !layer.points.includes(null)));
    const own = layer === point.layer ? point : isCurve && nearestInX(layer.points, point.x);
    if (!own) continue;
    const band = layer.kind === "line" && layers.find((other) => other.kind === "band" && other.name === layer.name);
    const ends = band ? [band.points, band.upper].map((edge) => nearestInX(edge, point.x)) : [null];
    const interval = ends.includes(null) ? "" : ` (${ends.map((end) => formatNumber(end.y)).join(" to ")})`;
    lines.push(`${layer.name}${layer.kind === "ode" ? ", ODE" : ""}: ${describeValue(chart.y, own.y)}${interval}`);
  }
  return lines.join("\n");
}

function chartAsCsv(chart, layers) {
  // A spreadsheet would run a name that starts like a formula.
  const quoted = (text) => `"${text.replace(/^[-=+@]/, "'$&").replaceAll('"', '""')}"`;
  const field = (axis, value) => (axis.names.length > 0 || axis.days ? quoted(describeValue(axis, value)) : value);
  const rows = [["series", "element", axisName(chart.x) || "x", axisName(chart.y) || "y"].map(quoted)];
  for (const { kind, name, points, upper } of layers.filter((layer) => !["rim", "note"].includes(layer.kind))) {
    const parts = kind === "band" ? { lower: points, upper } : { [kind]: points };
    for (const [element, part] of Object.entries(parts)) {
      for (const { x, y } of part.filter(Boolean)) rows.push([quoted(name ?? ""), element, field(chart.x, x), field(chart.y, y)]);
    }
  }
  return rows.map((row) => `${row.join(",")}\n`).join("");
}

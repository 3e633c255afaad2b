// The scales of a chart that the reader has changed. They follow the rules of axis.cpp.
"use strict";

function formatNumber(value) {
  const size = Math.abs(value);
  const notation = size >= 1e15 || (size > 0 && size < 1e-4) ? "scientific" : size >= 1e6 ? "compact" : "standard";
  return value.toLocaleString("en", { notation, maximumSignificantDigits: 6 });
}

// Returns the pixel at which a value lies on an axis. A logarithmic axis has 0 at its low end.
function pixelOf(axis, value) {
  const shown = axis.log || axis.floored ? Math.max(value, axis.low) : value;
  const part = axis.log ? Math.log(shown / axis.low) / Math.log(axis.high / axis.low) : (shown - axis.low) / (axis.high - axis.low);
  return axis.first + Math.max(-50, Math.min(50, part)) * (axis.last - axis.first);
}

// Returns round ticks that enclose a range.
function linearTicks(least, most, intervals = 6) {
  const rough = (most - least || Math.abs(most) || 1) / intervals;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((digit) => digit * decade >= rough * (1 - 1e-9));
  const first = Math.floor(least / step + 1e-9);
  const count = Math.max(Math.ceil(most / step - 1e-9) - first, 1);
  return Array.from({ length: count + 1 }, (_, i) => (first + i) * step);
}

// Returns a copy of an axis that holds these values, with its ticks. A logarithmic one spans at
// most six decades.
function fittedAxis(axis, values, log) {
  const shown = log ? values.filter((value) => value > 0) : values;
  const most = shown.reduce((a, b) => Math.max(a, b), shown[0] ?? 1);
  const least = shown.reduce((a, b) => Math.min(a, b), most);
  if (!log) {
    const ticks = linearTicks(axis.low === 0 || axis.log ? Math.min(least, 0) : least, most);
    return { ...axis, log, floored: false, ticks, low: ticks[0], high: ticks.at(-1) };
  }
  const last = Math.ceil(Math.log10(most) - 1e-9);
  const first = Math.min(last - 1, Math.max(last - 6, Math.floor(Math.log10(axis.floored ? Math.max(least, Math.min(axis.low, most / 100)) : least))));
  const ticks = Array.from({ length: last - first + 1 }, (_, i) => 10 ** (first + i));
  return { ...axis, log, ticks, low: ticks[0], high: ticks.at(-1) };
}

// Returns a value in the terms of its axis: a category, a date or a number.
function describeValue(axis, value) {
  if (axis.names.length > 0) return axis.names[Math.round(value)] ?? "";
  if (!axis.days) return formatNumber(value);
  const day = axis.days[0] + ((value - axis.low) / (axis.high - axis.low)) * (axis.days[1] - axis.days[0]);
  return new Date(Math.round(day * 1440) * 60000).toISOString().slice(0, 16).replace("T00:00", "").replace("T", " ");
}

// The trade-off between any two metrics. There are too many pairs to draw them all beforehand.
"use strict";
for (const place of document.querySelectorAll(".trade-off")) {
  const { metrics, policies } = JSON.parse(place.dataset.results);
  const [left, right, top, bottom] = [84, 448, 12, 272];
  place.innerHTML = `<h3>Any two outcomes</h3>
    <p><label>Across <select></select></label> <label>Up <select></select></label></p>
    <p class="colours"></p><svg viewBox="0 0 480 320" role="img" font-size="13" fill="#222"></svg>`;
  const menus = [...place.querySelectorAll("select")];
  const svg = place.querySelector("svg");

  const shown = () => policies.filter((_, i) => place.querySelectorAll("input")[i].checked);

  const add = (tag, attributes, text = "") => {
    const element = document.createElementNS(svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    svg.append(element);
  };

  // Round ticks around a metric's values, and the place of a value between two pixels.
  const axis = (metric, first, last) => {
    const values = shown().flatMap((one) => [one.means[metric], ...one.dots[metric]]).filter((value) => value !== null);
    const [least, most] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
    const ticks = linearTicks(least, most, 4);
    return { ticks, at: (value) => pixelOf({ low: ticks[0], high: ticks.at(-1), first, last }, value) };
  };

  const draw = () => {
    const [across, up] = menus.map((menu) => menu.selectedIndex);
    const [x, y] = [axis(across, left, right), axis(up, bottom, top)];
    svg.replaceChildren();
    for (const tick of y.ticks) {
      add("path", { d: `M${left} ${y.at(tick)}H${right}`, stroke: "#e4e4e4" });
      add("text", { x: left - 7, y: y.at(tick) + 4.5, "text-anchor": "end" }, formatNumber(tick));
    }
    for (const tick of x.ticks) add("text", { x: x.at(tick), y: bottom + 19, "text-anchor": "middle" }, formatNumber(tick));
    add("path", { d: `M${left} ${top}V${bottom}H${right}`, fill: "none", stroke: "#555" });
    add("text", { x: (left + right) / 2, y: bottom + 39, "text-anchor": "middle" }, metrics[across]);
    add("text", { transform: `translate(14 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, metrics[up]);
    const mark = (a, b, style) => a !== null && b !== null && add("circle", { cx: x.at(a), cy: y.at(b), ...style });
    for (const { dots, colour } of shown())
      dots[across].forEach((value, i) => mark(value, dots[up][i], { r: 2.2, fill: colour, opacity: 0.3 }));
    for (const { means, colour } of shown())
      mark(means[across], means[up], { r: 6.5, fill: colour, stroke: "#111", "stroke-width": 2 });
  };

  for (const { name, colour } of policies) {
    const key = document.createElement("label");
    key.innerHTML = `<input type="checkbox" checked><i style="background: ${colour}"></i>`;
    key.append(name);
    place.querySelector(".colours").append(key);
  }
  menus.forEach((menu, which) => {
    menu.append(...metrics.map((name) => new Option(name)));
    menu.selectedIndex = 1 + which;
  });
  place.addEventListener("change", draw);
  draw();
}

// Lets a reader hide a series, choose a logarithmic axis, read values, and save a chart or its data.
//
// chart.cpp draws each chart, and lists its layers as JSON, in the order of the plot's elements.
// This script only moves those elements, so the page is whole without it.
"use strict";
{
  const hidden = new Set(); // A series is hidden in every chart that has it.
  const redraws = [];

  const element = (svg, tag, attributes, text = "") => {
    const made = document.createElementNS(svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.textContent = text;
    return made;
  };

  const addButton = (tools, text, onClick) => {
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: text });
    button.addEventListener("click", () => onClick(button));
    return tools.appendChild(button);
  };

  const save = (name, type, text) => {
    const link = Object.assign(document.createElement("a"), { download: name, href: URL.createObjectURL(new Blob([text], { type })) });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  };

  const pairs = (numbers) =>
    Array.from({ length: numbers.length / 2 }, (_, i) => (numbers[2 * i] === null ? null : { x: numbers[2 * i], y: numbers[2 * i + 1] }));

  const drawTicks = (svg, name, axes) => {
    const { x, y } = axes;
    const ticks = axes[name].ticks.flatMap((value) => {
      const at = pixelOf(axes[name], value);
      const [d, stroke, place] =
        name === "y"
          ? [`M${x.first} ${at}H${x.last}`, "#e4e4e4", { x: x.first - 7, y: at + 4.5, "text-anchor": "end" }]
          : [`M${at} ${y.first}v5`, "#555", { x: Math.min(at, svg.viewBox.baseVal.width - 4.4 * formatNumber(value).length), y: y.first + 19, "text-anchor": "middle" }];
      return [element(svg, "path", { d, stroke }), element(svg, "text", place, formatNumber(value))];
    });
    svg.querySelector(`.ticks-${name}`).replaceChildren(...ticks);
    svg.querySelector(`.label-${name}`).textContent = axisName(axes[name]) + (axes[name].log ? ", log scale" : "");
  };

  // Moves a layer's element from where the axes `drawn` put it, to where `axes` do.
  const moveLayer = ({ kind, points, upper, node }, drawn, axes) => {
    const place = (point, on = axes) => [pixelOf(on.x, point.x), pixelOf(on.y, point.y)];
    const trace = (all) => all.map((point, i) => (point ? `${all[i - 1] ? "L" : "M"}${place(point).map((at) => at.toFixed(1)).join(" ")}` : "")).join("");
    if (kind === "line" || kind === "ode") {
      // A line breaks wherever it is below a logarithmic axis.
      const isOnAxis = (point) => point && (!axes.y.log || point.y >= axes.y.low);
      node.setAttribute("d", trace(points.map((point, i) => ([points[i - 1], point, points[i + 1]].some(isOnAxis) ? point : null))));
    } else if (kind === "band" || kind === "area") {
      node.setAttribute("d", `${trace([...points, ...[...upper].reverse()])}z`);
    } else if (kind === "box") {
      const [[left, bottom], [right, top]] = points.map((point) => place(point));
      node.setAttribute("d", `M${left} ${bottom}H${right}V${top}H${left}z`);
    } else {
      (kind === "note" ? [node] : [...node.children]).forEach((mark, i) => {
        const [from, to] = [place(points[i], drawn), place(points[i])];
        mark.setAttribute("transform", `translate(${to[0] - from[0]} ${to[1] - from[1]})`);
        mark.setAttribute("visibility", ["x", "y"].some((name) => axes[name].log && points[i][name] <= 0) ? "hidden" : "inherit");
      });
    }
  };

  const makeSwitch = (key, name) => {
    const toggle = () => {
      if (!hidden.delete(name)) hidden.add(name);
      for (const redraw of redraws) redraw(name);
    };
    for (const [attribute, value] of Object.entries({ role: "checkbox", tabindex: 0, "aria-label": name, "aria-checked": true, "pointer-events": "bounding-box" }))
      key.setAttribute(attribute, value);
    key.addEventListener("click", toggle);
    key.addEventListener("keydown", (event) => {
      if (event.key !== " " && event.key !== "Enter") return;
      event.preventDefault();
      toggle();
    });
  };

  // Shows the values at the pointer, or at the point that the arrow keys have reached.
  const addReadout = (figure, svg, chart, view) => {
    const readout = figure.appendChild(Object.assign(document.createElement("output"), { className: "readout" }));
    const ring = element(svg, "circle", { r: 6, fill: "none", stroke: "#111", "stroke-width": 1.5, "pointer-events": "none" });
    let index = -1;
    const place = (point) => [pixelOf(view.axes.x, point.x), pixelOf(view.axes.y, point.y)];
    const show = (at) => {
      const point = view.points[(index = at)];
      readout.textContent = point ? describePoint(chart, view.layers, point) : "";
      if (!point) return ring.remove();
      const [cx, cy] = place(point);
      ring.setAttribute("cx", cx);
      ring.setAttribute("cy", cy);
      svg.append(ring);
      const isLeft = cx < (chart.x.first + chart.x.last) / 2;
      Object.assign(readout.style, { top: `${(chart.y.last * svg.clientWidth) / svg.viewBox.baseVal.width}px`, left: isLeft ? "" : "15%", right: isLeft ? "4%" : "" });
    };
    const follow = (event) => {
      const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
      if (y < chart.y.last - 9) return show(-1);
      const distances = view.points.map((point) => {
        const [px, py] = place(point);
        return Math.hypot((px - x) * (point.layer.kind === "line" ? 20 : 1), py - y);
      });
      show(distances.reduce((best, distance, i) => (best < 0 || distance < distances[best] ? i : best), -1));
    };
    svg.addEventListener("pointermove", follow);
    svg.addEventListener("pointerdown", follow);
    svg.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && show(-1));
    svg.addEventListener("blur", () => show(-1));
    svg.addEventListener("keydown", (event) => {
      const { points } = view;
      // The curves at one x have one text, so a step passes them all.
      const isNew = (point) => index < 0 || point.x !== points[index].x || point.layer.kind !== "line";
      const next = {
        ArrowRight: points.findIndex((point, i) => i > index && isNew(point)),
        ArrowLeft: points.findLastIndex((point, i) => i < index && isNew(point)),
        Home: 0,
        End: points.length - 1,
      }[event.key];
      if (event.key === "Escape") show(-1);
      if (next === undefined) return;
      event.preventDefault();
      if (next >= 0) show(next);
    });
    return () => show(-1);
  };

  const makeInteractive = (figure, svg, tools, chart) => {
    const nodes = svg.querySelector("svg").children;
    const layers = chart.layers.map(({ kind, role, key, points, upper }, i) => ({
      kind,
      role,
      name: chart.keys[key] ?? null,
      points: pairs(points),
      upper: pairs(upper),
      node: nodes[i],
    }));
    const isPicture = layers.some(({ kind }) => kind === "picture") || (chart.x.names.length > 0 && chart.y.names.length > 0);
    if (isPicture) return;
    const keys = [...svg.querySelectorAll(".key")];
    const isShown = ({ kind, name }) => !hidden.has(name) && !(kind === "ode" && hidden.has(chart.keys[chart.ode_key]));
    const valuesOn = (name) => view.layers.flatMap((layer) => (layer.kind === "note" ? [] : [...layer.points, ...layer.upper])).filter(Boolean).map((point) => point[name]);
    const view = { axes: chart, layers, points: readablePoints(chart, layers) };
    // The axis of the values is the upright one, unless that has categories, or is the only fixed one.
    const valueAxis = chart.y.names.length > 0 || (chart.y.fixed && !chart.x.fixed) ? "x" : "y";
    let log = chart[valueAxis].log;

    const hideReadout = addReadout(figure, svg, chart, view);
    const redraw = () => {
      hideReadout();
      view.layers = layers.filter(isShown);
      view.points = readablePoints(chart, view.layers);
      view.axes = { x: chart.x, y: chart.y };
      for (const name of ["x", "y"]) {
        const axis = chart[name];
        if (axis.fixed && name !== valueAxis) continue;
        const isLog = name === valueAxis ? log : axis.log;
        view.axes[name] = fittedAxis(axis, axis.fixed && !isLog ? [axis.low, axis.high] : valuesOn(name), isLog);
        drawTicks(svg, name, view.axes);
      }
      for (const layer of layers) {
        layer.node.setAttribute("display", isShown(layer) ? "inline" : "none");
        moveLayer(layer, chart, view.axes);
      }
      keys.forEach((key, i) => {
        if (chart.keys[i] === null) return;
        key.setAttribute("aria-checked", !hidden.has(chart.keys[i]));
        key.setAttribute("opacity", hidden.has(chart.keys[i]) ? 0.35 : 1);
      });
    };
    redraws.push((name) => chart.keys.includes(name) && redraw());
    keys.forEach((key, i) => chart.keys[i] !== null && makeSwitch(key, chart.keys[i]));
    svg.setAttribute("role", "group");
    svg.setAttribute("tabindex", 0);

    if (valuesOn(valueAxis).every((value) => value >= 0)) {
      const toggle = (button) => {
        button.setAttribute("aria-pressed", (log = !log));
        redraw();
      };
      tools.prepend(addButton(tools, "Log scale", toggle));
      tools.firstChild.setAttribute("aria-pressed", log);
    }
    addButton(tools, "Save data", () => save(figure.dataset.file.replace(/svg$/, "csv"), "text/csv", chartAsCsv(chart, view.layers)));
  };

  for (const figure of document.querySelectorAll("figure[data-file]")) {
    const svg = figure.querySelector("svg");
    const tools = figure.appendChild(Object.assign(document.createElement("div"), { className: "tools" }));
    addButton(tools, "Save SVG", () => save(figure.dataset.file, "image/svg+xml", new XMLSerializer().serializeToString(svg)));
    const data = figure.querySelector("script");
    if (data) makeInteractive(figure, svg, tools, JSON.parse(data.textContent));
  }
  if (redraws.length > 0) {
    const hint = "Click a name in a chart’s legend to hide it in every chart. Point at a chart, or use the arrow keys in it, to read its values.";
    document.querySelector("nav").before(Object.assign(document.createElement("p"), { className: "note tools", textContent: hint }));
  }
}

// Typesets the manual's formulas, which the extension arithmatex leaves between \[ and \].
"use strict";
for (const formula of document.querySelectorAll(".arithmatex")) {
  katex.render(formula.textContent.trim().slice(2, -2), formula, { displayMode: true });
}

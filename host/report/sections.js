// Opens the folded sections: one when a link leads to it, and all on request or for printing.
"use strict";
{
  const sections = [...document.querySelectorAll("details.section")];
  const open = (hash) => {
    const section = sections.find((one) => `#${one.id}` === hash);
    if (!section) return;
    section.open = true;
    section.scrollIntoView();
    section.querySelector("summary").focus({ preventScroll: true });
  };
  for (const link of document.querySelectorAll("nav a")) link.addEventListener("click", () => open(link.hash));
  addEventListener("hashchange", () => open(location.hash));
  open(location.hash);

  const all = Object.assign(document.createElement("button"), { type: "button", textContent: "Open all sections" });
  all.addEventListener("click", () => sections.forEach((section) => (section.open = true)));
  document.querySelector("nav").append(all);

  let openedForPrint = [];
  addEventListener("beforeprint", () => {
    openedForPrint = [...document.querySelectorAll("details:not([open])")];
    for (const section of openedForPrint) section.open = true;
  });
  addEventListener("afterprint", () => openedForPrint.forEach((section) => (section.open = false)));
}

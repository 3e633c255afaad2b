// The animation is one picture with a row for each frame, so showing a frame only moves a background.
"use strict";
for (const player of document.querySelectorAll(".player")) {
  const button = player.querySelector("button");
  const slider = player.querySelector("input");
  const times = player.dataset.times.split(" ");
  const last = times.length - 1;
  let timer = null;

  const show = (frame) => {
    slider.value = frame;
    player.querySelector("output span").textContent = times[frame];
    for (const panel of player.querySelectorAll("figure")) {
      panel.querySelector(".film").style.backgroundPositionY = `${(100 * frame) / Math.max(last, 1)}%`;
    }
  };
  const pause = () => {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  };
  const advance = () => {
    show(Math.min(slider.valueAsNumber + 1, last));
    if (slider.valueAsNumber === last) pause();
  };

  button.addEventListener("click", () => {
    if (timer !== null) return pause();
    if (slider.valueAsNumber === last) show(0);
    timer = setInterval(advance, 150);
    button.textContent = "Pause";
  });
  slider.addEventListener("input", () => {
    pause();
    show(slider.valueAsNumber);
  });
  // The first frame is the same under every policy, so it is not worth printing.
  addEventListener("beforeprint", () => slider.valueAsNumber === 0 && show(Math.round(last / 3)));
  show(slider.valueAsNumber);
}

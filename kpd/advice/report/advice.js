// Moves each change along its simulated curve. The plan, its totals and the ranking then follow.
(() => {
  const MOST_IN_PLAN = 3;
  const TAP = 8; // the pixels that a finger may stray before it counts as moving

  const all = (selector) => [...document.querySelectorAll(selector)];
  const ranking = document.getElementById("changes-ranked");
  const [least, most] = JSON.parse(ranking.dataset.ends);
  const place = (gain) => (100 * (gain - least)) / (most - least);

  const levers = [...ranking.children].map((row) => {
    const within = `[data-lever="${row.dataset.lever}"]`;
    const slider = document.querySelector(`${within} input`);
    return {
      within,
      row,
      slider,
      item: document.querySelector(`#plan > ${within}`),
      curve: slider && JSON.parse(slider.dataset.curve),
      gain: Number(row.dataset.gain),
      moved: false,
    };
  });
  const sized = levers.filter((lever) => lever.slider);
  const usualPlan = levers.filter((lever) => lever.item && !lever.item.hidden);

  function number(value, digits = 1) {
    const rounded = Number(value.toFixed(digits)) || 0; // never −0
    return rounded.toLocaleString("en", { minimumFractionDigits: digits }).replace("-", "−");
  }

  function fill(selector, text) {
    for (const element of all(selector)) element.textContent = text;
  }

  function reveal(selector, shown) {
    for (const element of all(selector)) element.hidden = !shown;
  }

  function interpolate(points, size) {
    const found = points.findIndex((point) => point.size >= size);
    const next = found < 0 ? points.length - 1 : Math.max(found, 1);
    const [from, to] = [points[next - 1], points[next]];
    const share = Math.min((size - from.size) / (to.size - from.size), 1);
    const between = (name) => [name, from[name] + share * (to[name] - from[name])];
    return Object.fromEntries(Object.keys(from).map(between));
  }

  function draw(row, point) {
    const track = row.querySelector(".track");
    track.classList.toggle("gain", point.low > 0);
    track.classList.toggle("loss", point.high < 0);
    track.querySelector(".range").style.left = `${place(point.low)}%`;
    track.querySelector(".range").style.right = `${100 - place(point.high)}%`;
    track.querySelector(".dot").style.left = `${place(point.median)}%`;
  }

  function followSlider(lever) {
    const { within, slider, curve } = lever;
    const notch = Number(slider.value);
    const moved = notch !== curve.usual.notch;
    const point = interpolate(curve.points, moved ? notch : curve.usual.size);
    const size = curve.wording.replace("{}", notch);
    Object.assign(lever, { moved, gain: point.median });
    lever.row.classList.toggle("moved", moved);
    draw(lever.row, point);
    fill(`${within} .chosen`, size);
    fill(`${within} .title`, moved ? curve.title : curve.usual.title);
    fill(`${within} .size`, moved ? size : curve.usual.brief);
    fill(`${within} .kidneys`, number(point.median));
    fill(`${within} .ends`, `(${number(point.low)} to ${number(point.high)})`);
    fill(`${within} .price`, number(point.cost));
    fill(`${within} .own`, number(point.own_donor));
    reveal(`${within} .cost:has(.price)`, point.cost >= 0.05);
    reveal(`${within} .unsure`, point.low <= 0);
    reveal(`${within} .yours`, moved);
    slider.setAttribute("aria-valuetext", `${size}, ${number(point.median)} net kidneys a year`);
  }

  function showTotals(plan) {
    const sum = plan.reduce((total, lever) => total + Number(lever.gain.toFixed(1)), 0);
    const worth = document.getElementById("your-worth").dataset;
    fill(".sum", number(sum));
    fill(".years", number(sum * worth.years, 0));
    fill(".saving", number(Number((sum * worth.saving).toPrecision(2)), 0));
  }

  function update() {
    sized.forEach(followSlider);
    const order = [...levers].sort((a, b) => b.gain - a.gain);
    const plan = order.filter((lever) => lever.item && lever.gain > 0).slice(0, MOST_IN_PLAN);
    order.forEach((lever, index) => {
      ranking.append(lever.row);
      fill(`${lever.within} .rank`, index + 1);
      lever.item?.parentNode.append(lever.item);
      reveal(`#plan > ${lever.within}`, plan.includes(lever));
    });
    showTotals(plan);

    // The changes were simulated together only in the usual plan. Any other has their sum.
    const moved = levers.some((lever) => lever.moved);
    const isUsual = plan.length === usualPlan.length && plan.every((lever) => usualPlan.includes(lever) && !lever.moved);
    const conditions = {
      moved,
      unmoved: !moved,
      some: plan.length > 0,
      none: plan.length === 0,
      "usual-plan": isUsual,
      "new-plan": !isUsual,
      summed: !isUsual && plan.length > 1,
    };
    for (const [name, holds] of Object.entries(conditions)) reveal(`[data-if="${name}"]`, holds);
  }

  // The plan above may change its height, and the control in use must not move on the screen.
  function updateAround(control) {
    const top = control.getBoundingClientRect().top;
    update();
    scrollBy(0, control.getBoundingClientRect().top - top);
  }

  // A browser moves a slider as soon as a finger lands. Undo that unless it taps or goes sideways.
  function watch(slider) {
    let touch = null;
    const on = (name, listener) => slider.addEventListener(name, listener, { passive: true });

    function findDirection({ changedTouches: [finger] }) {
      const across = Math.abs(finger.clientX - touch.x);
      const down = Math.abs(finger.clientY - touch.y);
      if (Math.max(across, down) > TAP) touch.direction ??= across > down ? "sideways" : "scroll";
    }

    on("touchstart", ({ changedTouches: [finger] }) => {
      touch = { x: finger.clientX, y: finger.clientY, before: slider.value, tapped: slider.value };
    });
    on("touchmove", (event) => touch && findDirection(event));
    on("touchcancel", () => (touch = null));
    on("touchend", (event) => {
      if (!touch) return;
      findDirection(event);
      if (!touch.direction) slider.value = touch.tapped;
      touch = null;
      updateAround(slider);
    });
    on("input", () => {
      if (touch && touch.direction !== "sideways") {
        touch.tapped = slider.value;
        slider.value = touch.before;
      } else {
        updateAround(slider);
      }
    });
  }

  for (const { slider } of sized) watch(slider);
  document.getElementById("reset").addEventListener("click", (event) => {
    for (const { slider } of sized) slider.value = slider.defaultValue;
    updateAround(event.target);
  });
  reveal("#sliders", sized.length > 0);
})();

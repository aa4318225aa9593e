// Moves each change along its simulated curve, and keeps the list in order of gain.
(() => {
  const list = document.querySelector(".changes");
  const rows = [...list.children];
  const [least, most] = JSON.parse(list.dataset.ends);
  const today = Number(list.dataset.today);
  const status = document.getElementById("status");
  const place = (gain) => (100 * (gain - least)) / (most - least);
  const part = (row, name) => row.querySelector(`.${name}`);

  function number(value, digits = 1) {
    const text = value.toFixed(digits);
    return Number(text) ? text.replace("-", "−") : (0).toFixed(digits);
  }

  function at(points, size) {
    const found = points.findIndex((point) => point.size >= size);
    const next = found < 0 ? points.length - 1 : Math.max(found, 1);
    const [from, to] = [points[next - 1], points[next]];
    const share = Math.min((size - from.size) / (to.size - from.size), 1);
    const between = (name) => [name, from[name] + share * (to[name] - from[name])];
    return Object.fromEntries(Object.keys(from).map(between));
  }

  function cost(amount, unit) {
    const fewer = amount < 0 && unit.startsWith("more ");
    return fewer ? `${number(-amount)} fewer ${unit.slice(5)}` : `${number(amount)} ${unit}`;
  }

  function show(row, curve, size) {
    const point = at(curve.points, size);
    const percent = Math.round((100 * point.median) / today);
    row.dataset.gain = point.median;
    part(row, "title").textContent = curve.title;
    part(row, "size").textContent = `${curve.before}${size}${curve.after}`;
    part(row, "kidneys").textContent = number(point.median);
    part(row, "ends").textContent = `(${number(point.low)} to ${number(point.high)})`;
    part(row, "percent").textContent = `${percent > 0 ? "+" : ""}${number(percent, 0)}%`;
    if (curve.cost_unit) part(row, "price").textContent = cost(point.cost, curve.cost_unit);
    row.querySelectorAll(".own").forEach((own) => (own.textContent = number(point.own_donor)));
    part(row, "track").className = `track ${point.low > 0 ? "gain" : point.high < 0 ? "loss" : ""}`;
    part(row, "range").style.left = `${place(point.low)}%`;
    part(row, "range").style.right = `${100 - place(point.high)}%`;
    part(row, "dot").style.left = `${place(point.median)}%`;
  }

  // The others move around the row in use, which keeps its focus and its place on the screen.
  function reorder(held) {
    const order = [...rows].sort((a, b) => b.dataset.gain - a.dataset.gain);
    const top = held.getBoundingClientRect().top;
    held.before(...order.slice(0, order.indexOf(held)));
    held.after(...order.slice(order.indexOf(held) + 1));
    const [title, size, kidneys] = ["title", "size", "kidneys"].map((name) => part(order[0], name).textContent);
    status.textContent = `At your sizes, “${title}”${size && ` (${size})`} comes first, with ${kidneys} kidneys a year.`;
    scrollBy(0, held.getBoundingClientRect().top - top);
  }

  for (const slider of list.querySelectorAll("input")) {
    const row = slider.closest("li");
    const curve = JSON.parse(slider.dataset.curve);
    slider.hidden = false;
    slider.addEventListener("input", () => {
      show(row, curve, Number(slider.value));
      slider.setAttribute("aria-valuetext", `${part(row, "size").textContent}, ${part(row, "kidneys").textContent} kidneys a year`);
      reorder(row);
    });
  }
  document.getElementById("sliders").hidden = false;
})();

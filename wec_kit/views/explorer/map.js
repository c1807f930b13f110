// The explorer's map. Python computes everything; this joins the state, the drawing and the controls.
import { Edits, View } from "./state.js";
import { Drawing } from "./drawing.js";
import { Pointer, addButtons, countPresses, zoomByWheel } from "./controls.js";

const VIEW_PAUSE = 150; // [ms] for which the view must rest before Python is asked for its waves.

function render({ model, el }) {
  const site = model.get("site");
  const view = new View(site.world, model.get("scene").radius);
  const edits = new Edits(model);
  const scene = () => edits.appliedTo(model.get("scene"));
  const drawing = new Drawing(el, site, view);
  const pointer = new Pointer(drawing.svg, { view, edits, isEditable: site.is_editable, scene, onChange: draw });
  const download = addButtons(el, { view, site, scene, onChange: draw });
  let reported = "";
  let timer;

  function draw() {
    if (!view.width) return; // The map is not on the page yet.
    const now = scene();
    drawing.draw(now, pointer);
    download.disabled = !now.csv;
    el.classList.toggle("wec-ahead", edits.areAhead);
    reportView();
  }

  function reportView() {
    const box = view.box;
    if (JSON.stringify(box) === reported) return;
    clearTimeout(timer);
    timer = setTimeout(() => {
      model.set("window", box);
      model.save_changes();
    }, reported ? VIEW_PAUSE : 0);
    reported = JSON.stringify(box);
  }

  function countDisplays(change) {
    model.set("displays", model.get("displays") + change);
    model.save_changes();
  }

  function resize() {
    const { width, height } = drawing.svg.getBoundingClientRect();
    if (!width || !height) return;
    const isFirst = !view.width;
    Object.assign(view, { width, height });
    if (isFirst) view.fit(site.opening);
    draw();
  }

  const listeners = {
    "change:scene": draw,
    "change:water": () => drawing.drawWater(model.get("water")),
    "change:answered": () => {
      edits.onAnswer();
      draw();
    },
  };
  for (const [event, listener] of Object.entries(listeners)) model.on(event, listener);
  const removal = new AbortController();
  zoomByWheel(pointer, removal.signal);
  countPresses(model, el, removal.signal);
  const sizes = new ResizeObserver(resize);
  sizes.observe(el);
  drawing.drawWater(model.get("water"));
  countDisplays(1);

  return () => {
    for (const [event, listener] of Object.entries(listeners)) model.off(event, listener);
    removal.abort();
    sizes.disconnect();
    clearTimeout(timer);
    countDisplays(-1);
  };
}

export default { render };

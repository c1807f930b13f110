// The mouse, and the buttons on the map. They change the view or ask Python for an edit, and never draw.
import { addElement } from "./drawing.js";

const LEAST_DRAG = 3; // [pixels]. A smaller move is a click of an unsteady hand.
const BUTTON_ZOOM = 1.6;
const WHEEL_ZOOM = 0.002; // The logarithm of the zoom, for each pixel that the wheel would scroll.
const PIXELS_PER_LINE = 30; // For wheels that count in lines.
const SCROLL_PAUSE = 400; // [ms] without scrolling, after which the wheel zooms the map under it.

function indexAt(event) {
  const index = event.target.dataset?.index;
  return index === undefined || index === "hub" ? index : Number(index);
}

// A drag moves the device or the hub that it starts on, and otherwise the map.
export class Pointer {
  constructor(svg, { view, edits, isEditable, scene, onChange }) {
    Object.assign(this, { svg, view, edits, isEditable, scene, onChange });
    this.pixel = null;
    this.index = undefined; // Of the device under the mouse, or "hub".
    this.press = null;
    svg.addEventListener("pointerdown", (event) => this.onDown(event));
    svg.addEventListener("pointermove", (event) => this.onMove(event));
    svg.addEventListener("pointerup", () => this.onUp());
    svg.addEventListener("pointercancel", () => this.onUp());
    svg.addEventListener("pointerleave", () => this.onLeave());
    svg.addEventListener("dblclick", (event) => this.onDoubleClick(event));
  }

  get isDragging() {
    return Boolean(this.press?.hasMoved && this.press.held);
  }

  pixelOf(event) {
    const { left, top } = this.svg.getBoundingClientRect();
    return { x: event.clientX - left, y: event.clientY - top };
  }

  onDown(event) {
    if (event.button !== 0) return;
    const pixel = this.pixelOf(event);
    const index = indexAt(event);
    const scene = this.scene();
    const held = this.isEditable && (index === "hub" ? scene.hub : scene.devices[index]);
    this.index = index;
    this.press = { pixel, point: this.view.toMetres(pixel), held, gesture: `drag at ${event.timeStamp}` };
    event.target.setPointerCapture(event.pointerId);
    if (held) this.edits.add({ action: "select", index, x: held.x, y: held.y });
    this.onChange();
  }

  onMove(event) {
    this.pixel = this.pixelOf(event);
    if (this.press) this.drag();
    else this.index = indexAt(event);
    this.onChange();
  }

  drag() {
    const { press, pixel, view } = this;
    const shift = { x: pixel.x - press.pixel.x, y: pixel.y - press.pixel.y };
    press.hasMoved ||= Math.hypot(shift.x, shift.y) >= LEAST_DRAG;
    if (!press.hasMoved) return;
    if (!press.held) return view.hold(press.point, pixel);

    // By the mouse's shift, so that a device picked up by its edge does not jump.
    const from = view.toPixels(press.held);
    const to = view.reachable({ x: from.x + shift.x, y: from.y + shift.y });
    this.edits.add({ action: "move", index: this.index, ...to, gesture: press.gesture });
  }

  onUp() {
    this.press = null;
    this.onChange();
  }

  onLeave() {
    this.pixel = null;
    this.onChange();
  }

  onDoubleClick(event) {
    const index = indexAt(event);
    if (!this.isEditable || index === "hub") return;
    const at = this.view.reachable(this.pixelOf(event));
    this.edits.add(index === undefined ? { action: "add", index: -1, ...at } : { action: "remove", index, ...at });
    this.index = undefined;
    this.onChange();
  }
}

// The wheel zooms the map, unless the map has only slid under it while the notebook was being scrolled.
export function zoomByWheel(pointer, signal) {
  let lastScroll = -Infinity;
  const noteScroll = (event) => {
    if (!event.defaultPrevented) lastScroll = event.timeStamp;
  };
  const zoom = (event) => {
    if (event.timeStamp - lastScroll < SCROLL_PAUSE) return;
    event.preventDefault();
    if (pointer.press) return;
    const pixels = event.deltaY * (event.deltaMode ? PIXELS_PER_LINE : 1);
    pointer.view.zoom(Math.exp(-WHEEL_ZOOM * pixels), pointer.pixelOf(event));
    pointer.onChange();
  };
  document.addEventListener("wheel", noteScroll, { signal, passive: true });
  pointer.svg.addEventListener("wheel", zoom, { passive: false });
}

// A slider tells Python its values, but not where one drag ends. The count of presses does.
export function countPresses(model, el, signal) {
  const count = (event) => {
    if (!el.closest(".wec-explorer")?.querySelector(".wec-panel").contains(event.target)) return;
    model.set("presses", model.get("presses") + 1);
    model.save_changes();
  };
  document.addEventListener("pointerdown", count, { signal, capture: true });
}

// It returns the button that downloads the layout.
export function addButtons(parent, { view, site, scene, onChange }) {
  const bar = addElement(parent, "div", "wec-buttons");
  const button = (text, title, action) => {
    const node = Object.assign(addElement(bar, "button", "", text), { title });
    node.addEventListener("click", () => {
      action();
      onChange();
    });
    return node;
  };
  button("+", "Zoom in", () => view.zoom(BUTTON_ZOOM));
  button("−", "Zoom out", () => view.zoom(1 / BUTTON_ZOOM));
  button("Farm", "Show all the devices", () => view.fit(scene().farm));
  button("Site", "Show the whole area", () => view.fit(site.site));
  return button("Download layout", "Save the layout as CSV", () => download(scene().csv));
}

function download(csv) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([csv], { type: "text/csv" }));
  link.download = "layout.csv";
  link.click();
  URL.revokeObjectURL(link.href);
}

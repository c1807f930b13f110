// What only the browser knows: the part of the map on show, and the edits that Python has yet to answer.
// Points are {x, y}, in metres right and down from the top left of the world, unless they are called pixels.

const CLOSEST_VIEW = 6; // Radii of a device across the map.
const HEADROOM = 26; // [pixels] left at the top of a fitted view, where buttons would hide the devices.

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

export class View {
  constructor(world, deviceRadius) {
    this.world = world;
    this.narrowest = CLOSEST_VIEW * deviceRadius;
    this.centre = { x: 0, y: 0 };
    this.scale = 1; // Pixels for each metre.
    this.width = 0; // [pixels]
    this.height = 0;
  }

  toPixels({ x, y }) {
    return {
      x: (x - this.centre.x) * this.scale + this.width / 2,
      y: (y - this.centre.y) * this.scale + this.height / 2,
    };
  }

  toMetres({ x, y }) {
    return {
      x: (x - this.width / 2) / this.scale + this.centre.x,
      y: (y - this.height / 2) / this.scale + this.centre.y,
    };
  }

  // The rectangle on show, in metres.
  get box() {
    return { ...this.toMetres({ x: 0, y: 0 }), width: this.width / this.scale, height: this.height / this.scale };
  }

  withinWorld({ x, y }) {
    return { x: clamp(x, 0, this.world.width), y: clamp(y, 0, this.world.height) };
  }

  // The point under a pixel, or the nearest that is both on show and in the world, so that nothing is dragged away.
  reachable({ x, y }) {
    return this.withinWorld(this.toMetres({ x: clamp(x, 0, this.width), y: clamp(y, 0, this.height) }));
  }

  scaleToFit(box) {
    return Math.min(this.width / box.width, (this.height - HEADROOM) / box.height);
  }

  fit(box) {
    this.scale = this.scaleToFit(box);
    this.centre = { x: box.x + box.width / 2, y: box.y + (box.height - HEADROOM / this.scale) / 2 };
  }

  // Move the map so that a point lies under a pixel.
  hold(point, pixel) {
    const under = this.toMetres(pixel);
    this.centre = this.withinWorld({ x: this.centre.x + point.x - under.x, y: this.centre.y + point.y - under.y });
  }

  zoom(factor, pixel = { x: this.width / 2, y: this.height / 2 }) {
    const point = this.toMetres(pixel);
    this.scale = clamp(this.scale * factor, this.scaleToFit(this.world), this.height / this.narrowest);
    this.hold(point, pixel);
  }
}

// Edits go to Python one at a time. While one is on its way, the moves of a drag replace each other, so that they
// never queue up, and yet no drag loses its last move.
export class Edits {
  constructor(model) {
    this.model = model;
    this.waiting = [];
  }

  add(edit) {
    const last = this.waiting.length > 1 && this.waiting.at(-1);
    if (last && edit.gesture && last.gesture === edit.gesture) this.waiting.pop();
    this.waiting.push({ ...edit, id: String(Math.random()) });
    if (this.waiting.length === 1) this.send();
  }

  onAnswer() {
    if (this.waiting[0]?.id !== this.model.get("answered")) return;
    this.waiting.shift();
    if (this.waiting.length) this.send();
  }

  send() {
    this.model.set("edit", this.waiting[0]);
    this.model.save_changes();
  }

  // Whether Python's numbers are behind what the user has done.
  get areAhead() {
    return this.waiting.some(({ action }) => action !== "select");
  }

  // Python's scene, with devices and the hub where the mouse has put them since.
  appliedTo(scene) {
    const devices = [...scene.devices];
    let { hub, selected } = scene;
    for (const { action, index, x, y } of this.waiting) {
      if (action === "select" || action === "move") selected = index;
      if (action !== "move") continue;
      if (index === "hub") hub = { x, y };
      else if (devices[index]) devices[index] = { ...devices[index], x, y, label: `Device ${index}: recomputing…` };
    }
    const stale = this.areAhead && { is_fresh: false, is_water_fresh: false, arrows: [], csv: "" };
    return { ...scene, devices, hub, selected, ...stale };
  }
}

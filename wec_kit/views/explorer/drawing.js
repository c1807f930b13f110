// Drawing the map. The site and the waves are drawn in metres, and zoom. Marks are drawn in pixels, and keep their
// size. explorer.css has the colours.
import { clamp } from "./state.js";

const SVG = "http://www.w3.org/2000/svg";
const MARK_RADIUS = [2.5, 8]; // [pixels]: the least and the most, unless the hull itself is larger.
const HUB_RADIUS = 6.5; // [pixels]
const LONGEST_ARROW = [16, 42]; // [pixels]: the least and the most.
const LONGEST_RULER = 120; // [pixels]
const INSET = 12; // [pixels] from the map's edge.

function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

function add(parent, tag, className, attributes = {}) {
  return parent.appendChild(set(document.createElementNS(SVG, tag), { class: className, ...attributes }));
}

export function addElement(parent, tag, className, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

// Paths, in pixels.

function line(points) {
  return "M" + points.map(({ x, y }) => `${x} ${y}`).join("L");
}

function circle({ x, y }, r) {
  return `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
}

function square({ x, y }, r) {
  return `M${x - r} ${y - r}h${2 * r}v${2 * r}h${-2 * r}Z`;
}

function cross({ x, y }, r) {
  return `M${x - r} ${y - r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`;
}

function step(from, angle, length) {
  return { x: from.x + length * Math.cos(angle), y: from.y + length * Math.sin(angle) };
}

function arrow(tail, angle, length) {
  const tip = step(tail, angle, length);
  const barb = (turn) => step(tip, angle + Math.PI + turn, Math.min(7, 0.6 * length));
  return line([tail, tip]) + line([barb(0.45), tip, barb(-0.45)]);
}

// The largest of 1, 2 or 5 times a power of ten that is within a limit.
function roundLength(limit) {
  const decade = 10 ** Math.floor(Math.log10(limit));
  return decade * [5, 2, 1].find((each) => each * decade <= limit);
}

export class Drawing {
  constructor(parent, site, view) {
    this.site = site;
    this.view = view;
    this.svg = add(parent, "svg", "wec-farm", { role: "img", "aria-label": "A map of the farm" });
    this.addSite();
    this.addMarks();
    this.tooltip = addElement(parent, "div", "wec-tooltip");
    this.coordinates = addElement(parent, "div", "wec-coordinates");
  }

  addSite() {
    const { site, svg } = this;
    const id = `wec-hatch-${Math.random().toString(36).slice(2)}`; // A page may hold several maps.
    this.hatch = add(svg, "pattern", "wec-hatch", { id, width: 7, height: 7, patternUnits: "userSpaceOnUse" });
    add(this.hatch, "path", "", { d: "M3.5 0v7" });

    this.ground = add(svg, "g", "wec-ground");
    for (const { path, opacity } of site.bands) add(this.ground, "path", "wec-band", { d: path, opacity });
    this.water = add(this.ground, "image", "wec-water", { preserveAspectRatio: "none" });
    add(this.ground, "path", "wec-contour", { d: site.contours.map(({ path }) => path).join("") });
    add(this.ground, "path", "wec-land", { d: site.land });
    add(this.ground, "path", "wec-zone", { d: site.zones, fill: `url(#${id})` });
    add(this.ground, "path", "wec-area", { d: site.area });
    this.soundings = site.contours.map(({ label }) => {
      return Object.assign(add(svg, "text", "wec-sounding"), { textContent: label });
    });
  }

  addMarks() {
    const { svg } = this;
    this.cables = [add(svg, "path", "wec-halo"), add(svg, "path", "wec-cable")];
    this.pinned = add(svg, "path", "wec-pinned");
    this.clearance = add(svg, "path", "wec-clearance");
    this.arrows = [add(svg, "path", "wec-halo"), add(svg, "path", "wec-arrow")];
    this.hub = add(svg, "path", "wec-hub", { "data-index": "hub" });
    this.devices = add(svg, "g", "wec-devices");
    this.selection = add(svg, "path", "wec-selection");
    this.broken = add(svg, "path", "wec-broken");
    this.guides = [add(svg, "path", "wec-halo"), add(svg, "path", "wec-guide")];
    this.rulerLabel = add(svg, "text", "wec-scale");
    this.wavesLabel = Object.assign(add(svg, "text", "wec-waves"), { textContent: "waves" });
  }

  drawWater(water) {
    set(this.water, water.href ? water : { width: 0, height: 0 });
  }

  // The pointer has the pixel under the mouse, the device or hub that is there, and whether it is being dragged.
  draw(scene, pointer) {
    this.svg.dataset.backdrop = scene.backdrop;
    this.svg.classList.toggle("wec-editable", this.site.is_editable);
    this.svg.classList.toggle("wec-stale-farm", !scene.is_fresh);
    this.svg.classList.toggle("wec-stale-water", !scene.is_water_fresh);
    this.drawSite();
    this.drawFarm(scene);
    this.drawSelection(scene, pointer);
    this.drawGuides(scene);
    this.drawPointer(scene, pointer);
  }

  drawSite() {
    const { view } = this;
    const origin = view.toPixels({ x: 0, y: 0 });
    set(this.ground, { transform: `translate(${origin.x} ${origin.y}) scale(${view.scale})` });
    set(this.hatch, { patternTransform: `scale(${1 / view.scale}) rotate(45)` });
    this.site.contours.forEach((contour, index) => set(this.soundings[index], view.toPixels(contour)));
  }

  // Marks are as large as they can be without touching at the least spacing.
  markRadius(scene) {
    const { scale } = this.view;
    return Math.max(clamp(0.4 * scene.spacing * scale, ...MARK_RADIUS), scene.radius * scale);
  }

  drawFarm(scene) {
    const toPixels = (point) => this.view.toPixels(point);
    const r = this.markRadius(scene);
    const devices = scene.devices.map(toPixels);
    const hubs = scene.hub ? [toPixels(scene.hub)] : [];
    this.drawDevices(scene.devices, devices, r);
    set(this.hub, { d: hubs.map((hub) => square(hub, HUB_RADIUS)).join("") });

    const nodes = [...devices, ...hubs];
    const cables = scene.cables.map(({ ends, bends }) => line([nodes[ends[0]], ...bends.map(toPixels), nodes[ends[1]]]));
    for (const node of this.cables) set(node, { d: cables.join("") });

    const longest = clamp(5 * r, ...LONGEST_ARROW);
    const arrows = scene.arrows.map(({ x, y }, index) => {
      const angle = Math.atan2(y, x);
      return arrow(step(devices[index], angle, r), angle, longest * Math.hypot(x, y));
    });
    for (const node of this.arrows) set(node, { d: arrows.join("") });

    const pinned = scene.pinned.devices.map((device) => circle(toPixels(device), r + 2));
    if (scene.pinned.hub) pinned.push(square(toPixels(scene.pinned.hub), HUB_RADIUS + 2));
    set(this.pinned, { d: pinned.join("") });

    const broken = devices.filter((_, index) => scene.devices[index].broken);
    set(this.broken, { d: broken.map((device) => cross(device, r + 2)).join("") });
  }

  drawDevices(devices, pixels, r) {
    const marks = this.devices.children;
    while (marks.length > devices.length) this.devices.lastChild.remove();
    while (marks.length < devices.length) add(this.devices, "circle", "wec-device", { "data-index": marks.length });
    devices.forEach(({ colour }, index) => {
      set(marks[index], { cx: pixels[index].x, cy: pixels[index].y, r, fill: colour ?? "grey" });
    });
  }

  // A ring marks what the typed coordinates are of. In a drag, a wider one shows the least spacing.
  drawSelection(scene, pointer) {
    const isHub = scene.selected === "hub";
    const point = this.site.is_editable && (isHub ? scene.hub : scene.devices[scene.selected]);
    const at = point && this.view.toPixels(point);
    const ring = isHub ? square(at, HUB_RADIUS + 4) : circle(at ?? {}, this.markRadius(scene) + 4);
    set(this.selection, { d: at ? ring : "" });
    const showsSpacing = at && !isHub && pointer.isDragging;
    set(this.clearance, { d: showsSpacing ? circle(at, scene.spacing * this.view.scale) : "" });
  }

  // The ruler, and the waves' main direction.
  drawGuides(scene) {
    const { height, scale } = this.view;
    const metres = roundLength(LONGEST_RULER / scale);
    const ruler = `M${INSET} ${height - INSET - 4}v4h${metres * scale}v-4`;
    set(this.rulerLabel, { x: INSET + 5, y: height - INSET - 6 });
    this.rulerLabel.textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;

    const angle = (-scene.direction * Math.PI) / 180;
    const middle = { x: INSET + 18, y: height - INSET - 62 };
    set(this.wavesLabel, { x: middle.x, y: middle.y + 29 });
    for (const node of this.guides) set(node, { d: ruler + arrow(step(middle, angle, -15), angle, 30) });
  }

  drawPointer(scene, { pixel, index }) {
    const { tooltip, view } = this;
    const target = index === "hub" ? scene.hub && { ...scene.hub, label: "Hub" } : scene.devices[index];
    const point = pixel && (target ?? view.toMetres(pixel));
    const [west, north] = this.site.origin;
    this.coordinates.textContent = point ? `x ${Math.round(west + point.x)} m, y ${Math.round(north - point.y)} m` : "";
    tooltip.textContent = pixel && target ? target.label : "";
    if (!tooltip.textContent) return;

    const at = view.toPixels(target);
    const gap = this.markRadius(scene) + 8;
    const above = at.y - gap - tooltip.offsetHeight;
    tooltip.style.left = `${clamp(at.x - tooltip.offsetWidth / 2, 0, view.width - tooltip.offsetWidth)}px`;
    tooltip.style.top = `${above < 0 ? at.y + gap : above}px`;
  }
}

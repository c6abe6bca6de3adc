// The controls of a network's explorer, and of the page.

const dataOf = (id) => JSON.parse(document.getElementById(id).textContent);
const CORTEX = dataOf("cortex");
const DEGREES_PER_PIXEL = 0.6;

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function fillTable(table, header, rows) {
  const row = (tag, cells) => {
    const line = element("tr");
    line.append(...cells.map((text) => element(tag, text)));
    return line;
  };
  table.replaceChildren(row("th", header), ...rows.map((cells) => row("td", cells)));
}

class Explorer {
  constructor(place, id) {
    for (const old of place.querySelectorAll(".chart")) Plotly.purge(old);
    const root = element("div");
    root.append(document.getElementById("explorer").content.cloneNode(true));
    place.replaceChildren(root);
    this.find = (name) => root.querySelector(`[data-is="${name}"]`);
    this.data = dataOf(id);
    const { ends, strength, bundle, leads } = this.data.edges;
    this.edges = ends.map((_, i) => ({ ends: ends[i], strength: strength[i], bundle: bundle[i], leads: leads[i] }));
    const { parts, connections } = this.data;
    parts.push(...(connections ?? []).map((own, number) => ({ ...parts[0], ...own, kind: "connection", number })));
    this.setUpControls();
    this.setUpCharts();
    this.setUpBrain();
    this.draw();
    this.find("network").on("plotly_click", ({ points }) => this.pick(points[0].customdata));
    new ResizeObserver(() => requestAnimationFrame(() => this.resize())).observe(this.find("brain"));
  }

  get part() {
    return this.data.parts[this.find("part").value];
  }

  get projection() {
    return projection(this.find("turn").valueAsNumber, this.find("tilt").valueAsNumber);
  }

  get shownEdges() {
    return this.edges.filter((edge) => edge.strength >= this.find("threshold").valueAsNumber / 100);
  }

  setUpControls() {
    const { parts, threshold, connections } = this.data;
    parts.forEach((part, index) => this.find(`${part.kind}-options`).append(new Option(part.text, index)));
    this.find("connection-options").hidden = !connections?.length;
    this.find("key").textContent = connections
      ? `Most of them are ghosts.${connections.length ? " The numbered lines are the connections, and rings mark the chosen one's alternatives." : ""}`
      : "Grey ones are in no bundle.";
    Object.assign(this.find("threshold"), { min: threshold.lowest, value: threshold.first });
    this.find("part").addEventListener("change", () => this.drawPart());
    this.find("threshold").addEventListener("input", () => this.drawEdges());
  }

  setUpCharts() {
    const { sides, labels, isState, parts, sideOf } = this.data;
    const add = (parent, name, title, legend = []) => {
      const [figure, caption, area] = [element("figure"), element("figcaption", title), element("div", "", "chart")];
      for (const { name, colour } of legend.length > 1 ? legend : []) {
        const key = element("span", name, "key");
        key.style.borderColor = colour;
        caption.append(" ", key);
      }
      area.dataset.is = name;
      Object.assign(area, { role: "img", ariaLabel: title });
      figure.append(caption, area);
      this.find(parent).append(figure);
    };
    const { lines } = parts[0];
    if (!isState) {
      const mean = `Group mean of ${labels.level}`;
      sides.forEach((side, index) => add("maps", `level-${index}`, sides.length > 1 ? `${mean}: ${side}` : mean));
      add("maps", "change", labels.change);
    }
    add("lines", "course", `${labels.level}${isState ? "" : " in the network's band"}, with its 95% interval`, lines);
    add("lines", "subjects", `Each subject's ${labels.subject}`, sideOf ? lines : []);
  }

  setUpBrain() {
    const [brain, turn, tilt] = ["brain", "turn", "tilt"].map(this.find);
    this.find("turning").hidden = !this.data.positions;
    if (!this.data.positions) return;
    let isWaiting = false;
    const turned = () => {
      if (isWaiting) return;
      isWaiting = true;
      requestAnimationFrame(() => {
        isWaiting = false;
        this.drawBrain();
      });
    };
    for (const slider of [turn, tilt]) slider.addEventListener("input", turned);
    brain.addEventListener("pointerdown", (down) => {
      const [from, stop] = [[turn.valueAsNumber, tilt.valueAsNumber], new AbortController()];
      const drag = (move) => {
        const [across, along] = [move.clientX - down.clientX, move.clientY - down.clientY];
        if (Math.hypot(across, along) < 4) return; // a click
        const degrees = from[0] - DEGREES_PER_PIXEL * across;
        turn.value = degrees - 360 * Math.round(degrees / 360);
        tilt.value = from[1] + DEGREES_PER_PIXEL * along;
        turned();
      };
      window.addEventListener("pointermove", drag, { signal: stop.signal });
      for (const end of ["pointerup", "pointercancel"]) window.addEventListener(end, () => stop.abort(), { signal: stop.signal });
    }, { capture: true });
  }

  /** A node that has none of the network's edges is no part, and has the index −1. */
  pick(index) {
    if (!(index >= 0)) return;
    this.find("part").value = index;
    this.drawPart();
  }

  resize() {
    const width = this.find("brain").clientWidth;
    if (width && width !== this.width) this.draw();
  }

  draw() {
    this.width = this.find("brain").clientWidth;
    this.drawBrain();
    this.drawPart();
  }

  drawBrain() {
    if (this.data.positions) paintCortex(this.find("cortex"), CORTEX, this.projection);
    drawNetwork(this.find("network"), this.data, this.shownEdges, this.part, this.projection);
  }

  drawEdges() {
    const { data, part, shownEdges } = this;
    drawNetwork(this.find("network"), data, shownEdges, part, this.projection);
    const counted = `${shownEdges.length} edge${shownEdges.length === 1 ? " has" : "s have"}`;
    this.find("count").textContent = `${counted} ${this.find("threshold").value}% of the strongest one's change or more.`;
    const listed = shownEdges.filter((edge) => isWhole(part) || isInPart(edge, part));
    const cells = (edge) => [...edge.ends.map((node) => data.nodes[node]), edge.strength.toFixed(2), edge.bundle < 0 ? "none" : edge.bundle];
    fillTable(this.find("edge-table"), ["From", "To", "Strength", "Bundle"], listed.map(cells));
  }

  drawPart() {
    const { data, part } = this;
    this.drawEdges();
    this.find("summary").textContent = `${part.text}. ${part.summary}`;
    if (!data.isState) {
      const [levels, change] = [part.levels.map((map) => unpacked(map, data)), unpacked(part.change, data)];
      const scale = colourScale(levels, data, false);
      levels.forEach((map, side) => drawMap(this.find(`level-${side}`), data, map, scale));
      drawMap(this.find("change"), data, change, colourScale([change], data, true));
    }
    drawCourse(this.find("course"), data, part);
    drawSubjects(this.find("subjects"), data, part);
    const rows = data.subjects.map((name, subject) => [name, part.effects[subject].toFixed(3)]);
    fillTable(this.find("subject-table"), ["Subject", data.labels.subject], rows);
  }
}

// An explorer is drawn when its fold is open and comes near the screen.
const nearScreen = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (!isIntersecting || target.firstChild) continue;
    nearScreen.unobserve(target);
    new Explorer(target, target.dataset.network);
  }
}, { rootMargin: "600px" });

for (const each of document.querySelectorAll(".needs-scripts")) each.hidden = false;
for (const place of document.querySelectorAll(".explorer")) nearScreen.observe(place);
for (const choice of document.querySelectorAll("#side-by-side select.choice")) {
  const place = choice.closest(".half").querySelector(".explorer");
  choice.addEventListener("change", () => new Explorer(place, choice.value));
}

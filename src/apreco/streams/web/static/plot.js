// One chart in a panel, on uPlot.
import { colour, make } from "./dom.js";
import { number } from "./language.js";

const FONT = "10px system-ui, sans-serif";
const percent = (y) => `${number(y, 1, 2)}%`;

export class Plot {
  #chart = null;
  #rows = [];

  /** A series is { colour, dash, stepped } for a line, or { colour, dots, hollow }. `readOut` is given
   * the x and the values under the cursor; `legend` fills the footer at other times. */
  constructor(panel, { series, xLabel, xSteps, yLabel = percent, yWidth = 44, legend, readOut }) {
    Object.assign(this, { series, xLabel, xSteps, yLabel, yWidth, legend, readOut });
    this.area = panel.querySelector(".plot");
    this.footer = panel.querySelector("footer");
    this.notice = this.area.appendChild(make("p", "empty"));
    new ResizeObserver(() => this.#chart?.setSize(this.#size())).observe(this.area);
  }

  /** Each series as [x, y] pairs. An x may come more than once, as the trades of a strike do. */
  show(points) {
    const rows = new Map();
    points.forEach((pairs, index) => {
      const seen = new Map();
      for (const [x, y] of pairs) {
        seen.set(x, (seen.get(x) ?? 0) + 1);
        const key = `${x} ${seen.get(x)}`;
        if (!rows.has(key)) rows.set(key, [x, ...points.map(() => null)]);
        rows.get(key)[index + 1] = y;
      }
    });
    this.#rows = [...rows.values()].sort((a, b) => a[0] - b[0]);
    const data = Array.from({ length: points.length + 1 }, (_, at) => this.#rows.map((row) => row[at]));
    this.notice.hidden = true;
    if (this.#chart) this.#chart.setData(data);
    else this.#chart = new uPlot(this.#options(), data, this.area);
    this.#describe(this.#chart.cursor.idx);
  }

  /** No chart, and why. The next one takes up the theme and language of its time. */
  clear(reason = "") {
    this.#chart?.destroy();
    this.#chart = null;
    this.notice.textContent = reason;
    this.notice.hidden = false;
    this.footer.replaceChildren();
  }

  #describe(index) {
    const row = this.#rows[index];
    this.footer.replaceChildren(...(row ? [this.readOut(...row)] : this.legend()));
  }

  #size() {
    return { width: this.area.clientWidth, height: this.area.clientHeight };
  }

  #options() {
    const axis = { font: FONT, stroke: colour("muted"), grid: { stroke: colour("faint"), width: 1 }, ticks: { show: false }, gap: 3 };
    return {
      ...this.#size(),
      padding: [8, 12, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false } },
      scales: { x: { time: false, ...(this.xSteps && { range: padded }) } },
      hooks: { setCursor: [(chart) => this.#describe(chart.cursor.idx)] },
      axes: [
        { ...axis, size: 20, ...(this.xSteps ? { space: 70, incrs: this.xSteps } : { space: 36 }), values: (_, ticks) => ticks.map(this.xLabel) },
        { ...axis, size: this.yWidth, space: 24, values: (_, ticks) => ticks.map(this.yLabel) },
      ],
      series: [{}, ...this.series.map(style)],
    };
  }
}

/** So that a lone point is in the middle, and the labels at the ends are whole. */
function padded(chart) {
  const [first, last] = [chart.data[0][0], chart.data[0].at(-1)];
  const margin = (last - first) / 10 || 1;
  return [first - margin, last + margin];
}

function style({ colour: name, dash, stepped, dots, hollow }) {
  const stroke = colour(name);
  const paths = stepped ? { paths: uPlot.paths.stepped({ align: 1 }) } : {};
  if (!dots) return { ...paths, stroke, dash, width: dash ? 1 : 1.5, spanGaps: true, points: { show: false } };
  const fill = hollow ? colour("panel") : stroke;
  return { stroke, paths: () => null, points: { show: true, size: dots, width: 1, stroke, fill } };
}

export function key(sign, colourName, text) {
  const swatch = make("b", "", `${sign} `);
  swatch.style.color = `var(--${colourName})`;
  return make("span", "", swatch, text);
}

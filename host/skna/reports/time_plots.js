// Plots against time. They share one view, and hand plotly only as many points of it as the screen can show.
const timePlots = (() => {
  const COLUMNS = 900;
  const TREND_ONLY_S = 4; // in a column so long, the range is that of the bursts, and would flatten the trend
  const MOST_SPANS = 200;
  const drawn = [];
  let view = null; // [from, to], or null for the whole recording

  // The reverse of `packed` in time_plots.py.
  function unpack({ codes, lows, highs, block }) {
    const bytes = atob(codes);
    const values = new Float32Array(bytes.length);
    for (let at = 0; at < bytes.length; at++) {
      const code = bytes.charCodeAt(at);
      const own = Math.floor(at / block);
      values[at] = code === 255 ? NaN : lows[own] + ((highs[own] - lows[own]) * code) / 254;
    }
    return values;
  }

  // Each edge is given as its distance from the last, in ticks.
  function spansOf({ ticks }, time) {
    let sum = 0;
    const edges = ticks.map((count) => time.whole[0] + (sum += count) / time.ticks);
    return edges.flatMap((edge, at) => (at % 2 ? [] : [[edge, edges[at + 1]]]));
  }

  // The mean, lowest and highest value in each column of the view. Close up, a column is one point.
  function columns({ values, start, rate, swings }, [from, to]) {
    const step = 1 / rate;
    const first = Math.max(Math.floor((from - start) / step), 0);
    const end = Math.min(Math.ceil((to - start) / step) + 1, values.length);
    const size = end - first > 4 * COLUMNS ? Math.ceil((end - first) / COLUMNS) : 1;
    const found = { x: [], mean: [], low: [], high: [], size, step };
    for (let at = first; at < end; at += size) {
      const stop = Math.min(at + size, end);
      let sum = 0, count = 0, low = Infinity, high = -Infinity;
      for (let each = at; each < stop; each++) {
        const value = values[each];
        if (Number.isNaN(value)) continue;
        sum += value;
        count++;
        if (value < low) low = value;
        if (value > high) high = value;
      }
      found.x.push(start + (step * (at + stop - 1)) / 2);
      found.mean.push(count ? sum / count : NaN);
      found.low.push(count ? low : NaN);
      found.high.push(count ? high : NaN);
    }
    return !swings && size * step > TREND_ONLY_S ? { ...found, low: found.mean, high: found.mean } : found;
  }

  // One closed outline for each run of columns with no gap.
  function outline({ x, low, high }) {
    const found = { x: [], y: [] };
    for (let first = 0, end = 0; first < x.length; first = end + 1) {
      for (end = first; end < x.length && !Number.isNaN(low[end]); ) end++;
      const xs = x.slice(first, end);
      if (!xs.length) continue;
      found.x.push(...xs, ...xs.reverse(), null);
      found.y.push(...high.slice(first, end), ...low.slice(first, end).reverse(), null);
    }
    return found;
  }

  function tracesOf({ band, swings, ...series }, shown, number) {
    const trace = { ...series.trace, uid: `line${number}` }; // by which what the legend hid stays hidden
    if (shown.size === 1) return [{ ...trace, x: shown.x, y: shown.mean }];
    const range = { ...trace, ...outline(shown), fill: "toself", fillcolor: band, line: { width: 0 }, hoverinfo: "skip", hovertemplate: "" };
    if (swings) return [range]; // the mean of an ECG says nothing
    const trend = { ...trace, x: shown.x, y: shown.mean };
    return band ? [{ ...range, uid: `range${number}`, showlegend: false }, trend] : [trend];
  }

  const within = (spans, time) => spans.some(([from, to]) => from <= time && time <= to);

  // Wide enough for all in view, but for faults, and for the odd spike that is several times the rest.
  function scale(shown, faults, fromZero) {
    const tops = [], bottoms = [];
    for (const { x, low, high, size, step } of shown) {
      const margin = size * step;
      const near = faults.map(([from, to]) => [from - margin, to + margin]).filter(([from, to]) => to >= x[0] && from <= x.at(-1));
      const valid = x.map((_, at) => at).filter((at) => !Number.isNaN(low[at]));
      const sound = valid.filter((at) => !within(near, x[at]));
      for (const at of sound.length ? sound : valid) {
        tops.push(high[at]);
        bottoms.push(low[at]);
      }
    }
    if (!tops.length) return [0, 1];
    const quantile = (values, share) => Float32Array.from(values).sort()[Math.round(share * (values.length - 1))];
    const odd = shown.every(({ size }) => size === 1) ? 0.002 : 0.03;
    const usualTop = quantile(tops, 1 - odd), usualBottom = fromZero ? 0 : quantile(bottoms, odd);
    const room = usualTop - usualBottom || 1;
    const top = Math.min(quantile(tops, 1), usualTop + room);
    const bottom = fromZero ? 0 : Math.max(quantile(bottoms, 0), usualBottom - room);
    return [fromZero ? 0 : bottom - 0.05 * room, top + 0.05 * room];
  }

  // Each span as a bar of full height, and at least a column wide. Those that touch are joined.
  function barsOf(spans, [from, to]) {
    const bars = [];
    for (const [start, end] of spans) {
      if (bars.length && start <= bars.at(-1).end) bars.at(-1).end = Math.max(end, bars.at(-1).end);
      else bars.push({ start, end: Math.max(end, start + (to - from) / COLUMNS), share: 1 });
    }
    return bars;
  }

  // Too many would fill the plot. A bar's height is then the share of its time that lies in them.
  function sharesOf(spans, [from, to]) {
    const width = (to - from) / MOST_SPANS;
    const bars = Array.from({ length: MOST_SPANS }, (_, at) => ({ start: from + at * width, end: from + (at + 1) * width, share: 0 }));
    for (const [start, end] of spans) {
      for (const bar of bars.slice(Math.max(Math.floor((start - from) / width), 0), Math.ceil((end - from) / width))) {
        bar.share += (Math.min(end, bar.end) - Math.max(start, bar.start)) / width;
      }
    }
    return bars;
  }

  // As one filled trace, on an axis from 0 to 1.
  function shading({ trace, spans, heights: [low, high] }, range, number) {
    const shown = spans.filter(([start, end]) => end >= range[0] && start <= range[1]);
    const bars = shown.length > MOST_SPANS ? sharesOf(shown, range) : barsOf(shown, range);
    const tops = bars.map(({ share }) => low + (high - low) * Math.min(share, 1));
    const x = bars.flatMap(({ start, end }) => [start, start, end, end, start, null]);
    return { ...trace, uid: `shade${number}`, x, y: tops.flatMap((top) => [low, top, top, low, low, null]) };
  }

  // A line for each marker in view, and as much of its name as fits before the next.
  function markers({ marks }, [from, to], widthPx) {
    const context = document.createElement("canvas").getContext("2d");
    context.font = "12px system-ui, sans-serif";
    const shown = marks.filter(({ start, end }) => end > from && start < to);
    if (shown.length > MOST_SPANS) return { shapes: [], annotations: [] };
    const line = { type: "line", yref: "paper", y0: 0, y1: 1, line: { color: "#8894a2", width: 0.7 } };
    const text = { yref: "paper", y: 1, xanchor: "left", yanchor: "bottom", showarrow: false };
    const annotations = shown.flatMap(({ start, label, whole }, at) => {
      const x = Math.max(start, from);
      const roomPx = ((Math.min(shown[at + 1]?.start ?? to, to) - x) / (to - from)) * widthPx - 6;
      const letters = Array.from(new Intl.Segmenter().segment(label), ({ segment }) => segment);
      const name = (count) => letters.slice(0, count).join("") + (count < letters.length ? "…" : "");
      let count = letters.length;
      while (count && context.measureText(name(count)).width > roomPx) count--;
      const literal = name(count).replace(/[&<>$%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
      return count ? [{ ...text, x, text: literal, hovertext: whole }] : [];
    });
    return { shapes: shown.map(({ start }) => ({ ...line, x0: start, x1: start })), annotations };
  }

  function render({ place, figure, config }) {
    const { time, layout } = figure;
    const range = view ?? time.whole;
    const shown = time.series.map((series) => columns(series, range));
    const next = structuredClone(layout);
    Object.assign(next.xaxis, { range: [...range], autorange: false });
    for (const [axis, fromZero] of Object.entries(time.scaled)) {
      const own = shown.filter((_, at) => time.series[at].trace.yaxis === axis && time.series[at].scales);
      const rule = own.length ? { range: scale(own, time.faults, fromZero) } : { rangemode: "tozero" };
      Object.assign(next[axis.replace("y", "yaxis")], rule);
    }
    const marked = markers(time, range, place.clientWidth - layout.margin.l - layout.margin.r);
    next.shapes = [...(next.shapes ?? []), ...marked.shapes];
    next.annotations = [...(next.annotations ?? []), ...marked.annotations];
    const lines = time.series.flatMap((series, at) => tracesOf(series, shown[at], at));
    const points = figure.data.map((trace, at) => ({ ...trace, uid: `points${at}` }));
    const data = [...time.shaded.map((each, at) => shading(each, range, at)), ...lines, ...points];
    return Plotly.react(place, data, next, config);
  }

  function follow({ place, figure }, change) {
    if (!Object.keys(change).some((key) => /^xaxis\.(auto)?range/.test(key))) return;
    const [from, to] = place.layout.xaxis.range;
    const [first, last] = figure.time.whole;
    show(change["xaxis.autorange"] || (from <= first && to >= last) ? null : [from, to]);
  }

  function show(range) {
    view = range;
    return Promise.all(drawn.map(render));
  }

  async function draw(place, figure, usual) {
    const { time } = figure;
    time.series.forEach((series) => (series.values = unpack(series)));
    time.shaded.forEach((shaded) => (shaded.spans = spansOf(shaded, time)));
    time.faults = time.shaded.filter(({ fault }) => fault).flatMap(({ spans }) => spans);
    // plotly would go back to the view in which a plot was first drawn, which need not be the whole.
    const whole = { name: "whole", title: "Show all", icon: Plotly.Icons.home, click: () => show(null) };
    const modeBarButtons = [usual.modeBarButtons[0].map((name) => (name === "resetScale2d" ? whole : name))];
    const plot = { place, figure, config: { ...usual, modeBarButtons, doubleClick: false } };
    await render(plot);
    place.on("plotly_relayout", (change) => follow(plot, change));
    place.on("plotly_doubleclick", () => show(null));
    drawn.push(plot);
  }

  return { draw, show };
})();

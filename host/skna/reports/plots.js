// Draws each plot of the page, from the figure that follows it.
(() => {
  const CONFIG = {
    displaylogo: false,
    responsive: true,
    showTips: false,
    typesetMath: false,
    showSendToCloud: false, // the data are a subject's, and stay in this file
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
    toImageButtonOptions: { format: "svg", filename: "skna" },
  };
  const AXIS = { gridcolor: "#edf0f4", zerolinecolor: "#8894a2", automargin: true, title: { standoff: 6 } };
  const STYLE = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2430" },
    margin: { l: 10, r: 10, t: 24, b: 10 },
    xaxis: AXIS,
    yaxis: AXIS,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hoverlabel: { namelength: -1 },
    modebar: { bgcolor: "rgba(255,255,255,0.8)", color: "#8894a2", activecolor: "#1c2430" },
  };

  function draw(place) {
    const figure = JSON.parse(place.nextElementSibling.textContent);
    figure.layout.template = { layout: STYLE };
    if (figure.time) return timePlots.draw(place, figure, CONFIG);
    return Plotly.newPlot(place, figure.data, figure.layout, CONFIG);
  }

  // The body says when all that shows has been drawn, for whatever prints or tests the page.
  const waiting = new Set(document.querySelectorAll(".plot"));
  async function drawThoseInSight() {
    document.body.dataset.drawn = "no";
    const shown = [...waiting].filter((place) => !place.closest("details:not([open])"));
    shown.forEach((place) => waiting.delete(place));
    await Promise.all(shown.map(draw));
    document.body.dataset.drawn = "yes";
  }
  document.addEventListener("toggle", drawThoseInSight, true);
  drawThoseInSight();
})();

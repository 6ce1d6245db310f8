// Draws a page's figures as they come into view, and keeps its time charts in step.
document.addEventListener("DOMContentLoaded", () => {
  const config = {
    responsive: true,
    displaylogo: false,
    showSendToCloud: false,
    modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d"],
    doubleClick: "reset",
  };
  const figures = [...document.querySelectorAll(".figure")];
  const timeCharts = new Map(); // each one that is drawn, with its whole range
  let zoom = null; // the range that they share, or null for each one's whole
  const shows = (chart, range) => chart.layout.xaxis.range.every((end, side) => end === range[side]);

  function follow() {
    timeCharts.forEach((whole, chart) => {
      if (!shows(chart, zoom ?? whole)) Plotly.relayout(chart, { "xaxis.range": [...(zoom ?? whole)] });
    });
  }

  function draw(figure) {
    if (figure.layout) return;
    const { data, layout } = JSON.parse(figure.nextElementSibling.textContent);
    const whole = "time" in figure.dataset ? [...layout.xaxis.range] : null;
    figure.replaceChildren();
    Plotly.newPlot(figure, data, layout, config);
    if (!whole) return;
    timeCharts.set(figure, whole);
    follow();
    figure.on("plotly_relayout", () => {
      if (shows(figure, zoom ?? whole)) return;
      zoom = shows(figure, whole) ? null : [...figure.layout.xaxis.range];
      follow();
    });
  }

  const watcher = new IntersectionObserver(
    (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target)),
    { rootMargin: "1500px" },
  );
  figures.forEach((figure) => watcher.observe(figure));

  let unfolded = [];
  addEventListener("beforeprint", () => {
    unfolded = [...document.querySelectorAll("details:not([open])")];
    unfolded.forEach((part) => { part.open = true; });
    figures.forEach(draw);
  });
  addEventListener("afterprint", () => unfolded.forEach((part) => { part.open = false; }));
});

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
  let following = false;

  function follow(leader) {
    const moved = [...timeCharts].filter(([chart]) => chart !== leader);
    following = true;
    Promise.all(moved.map(([chart, whole]) => Plotly.relayout(chart, { "xaxis.range": [...(zoom ?? whole)] })))
      .finally(() => { following = false; });
  }

  function draw(figure) {
    if (figure.layout) return;
    const { data, layout } = JSON.parse(figure.nextElementSibling.textContent);
    const whole = "time" in figure.dataset ? [...layout.xaxis.range] : null;
    figure.replaceChildren();
    Plotly.newPlot(figure, data, layout, config);
    if (!whole) return;
    timeCharts.set(figure, whole);
    if (zoom) follow(null);
    figure.on("plotly_relayout", (change) => {
      if (following || !Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
      const range = figure.layout.xaxis.range;
      zoom = range.every((end, side) => end === whole[side]) ? null : [...range];
      follow(figure);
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

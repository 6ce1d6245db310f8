// Sends dropped files and changed lists at once, redraws the picture, and follows a job. The server makes all the HTML.
const POLL_MILLISECONDS = 700;
const NO_ANSWER = "annpc does not answer. Is annpc app still running?";
const say = (text) => { document.querySelector("#busy").textContent = text; };
const parse = (html) => new DOMParser().parseFromString(html, "text/html");

function draw() {
  for (const figure of document.querySelectorAll(".figure")) {
    const { data, layout } = JSON.parse(figure.nextElementSibling.textContent);
    figure.replaceChildren();
    Plotly.newPlot(figure, data, layout, { responsive: true, displayModeBar: false });
  }
}

// Takes the new picture and each field's new words. The fields stay where they are, and the focus in its own.
function update(page) {
  const preview = document.querySelector("#preview");
  const hadFocus = preview.contains(document.activeElement);
  preview.querySelectorAll(".figure").forEach((figure) => Plotly.purge(figure));
  preview.replaceChildren(...page.querySelector("#preview").childNodes);
  if (hadFocus) preview.querySelector("select")?.focus();
  draw();
  const shown = new Map([...document.querySelectorAll("[data-choice]")].map((form) => [form.dataset.choice, form]));
  for (const fresh of page.querySelectorAll("[data-choice]")) {
    const form = shown.get(fresh.dataset.choice);
    if (!form) {
      const sameColumn = shown.get(fresh.dataset.choice.replace('"units"', '"columns"'));
      (sameColumn ?? [...shown.values()].at(-1)).after(fresh);
      continue;
    }
    form.querySelector(".said").replaceChildren(...fresh.querySelector(".said").childNodes);
    if (!form.contains(document.activeElement)) form.querySelector("label").replaceWith(fresh.querySelector("label"));
    if (form.querySelector(".error")) form.closest("details")?.setAttribute("open", "");
  }
}

// Changes go one at a time, and of those that wait only each field's last: an arrow key makes one for every option.
const waiting = new Map();
let sending = null;

async function sendWaiting() {
  say("Reading…");
  try {
    for (const [form, fields] of waiting) {
      waiting.delete(form);
      fields.set("turbine", fields.get("turbine") ?? document.querySelector("[name=turbine]")?.value ?? "");
      const answer = await (form.dataset.choice
        ? fetch(form.action, { method: "POST", body: fields })
        : fetch(`${form.action}?${fields}`));
      const page = parse(await answer.text());
      if (!page.querySelector("#preview")) return location.reload();
      if (!waiting.size) update(page);
    }
    say("");
  } catch {
    say(NO_ANSWER);
  } finally {
    sending = null;
  }
}

document.addEventListener("change", ({ target: { form } }) => {
  if (form?.matches("[data-upload]")) form.requestSubmit();
  if (form?.matches("[data-choice], [data-turbine]")) {
    waiting.set(form, new URLSearchParams(new FormData(form)));
    sending ??= sendWaiting();
  }
});

document.addEventListener("submit", (event) => {
  if (event.target.matches("[data-choice]")) return event.preventDefault(); // its change has sent it
  if (sending) {
    event.preventDefault();
    sending.then(() => event.target.requestSubmit(event.submitter));
  }
  say(event.target.matches("[data-upload]") ? "Copying the files…" : "One moment…");
});
document.addEventListener("click", ({ target }) => { if (target.matches("a:not([href*=download])")) say("One moment…"); });
addEventListener("pageshow", () => say(""));

// Files that are dropped beside the boxes are exports.
if (document.querySelector(".drop")) {
  const boxAt = ({ target }) => target.closest?.(".drop") ?? document.querySelector("#exports");
  const mark = (box) => document.querySelectorAll(".drop").forEach((each) => each.classList.toggle("over", each === box));
  document.addEventListener("dragover", (event) => { event.preventDefault(); mark(boxAt(event)); });
  document.addEventListener("dragleave", () => mark(null));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    mark(null);
    const input = boxAt(event).querySelector("[type=file]");
    input.files = event.dataTransfer.files;
    if (input.files.length) input.form.requestSubmit();
  });
}

async function follow() {
  try {
    const fresh = parse(await (await fetch("/progress")).text()).querySelector("#progress");
    if (!fresh) return location.reload();
    document.querySelector("#progress").replaceWith(fresh);
    setTimeout(follow, POLL_MILLISECONDS);
  } catch {
    say(NO_ANSWER);
  }
}

if (document.querySelector("#progress")) setTimeout(follow, POLL_MILLISECONDS);
draw();

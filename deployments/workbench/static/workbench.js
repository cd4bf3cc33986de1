// Loads a plan, sends the planner's edits one after another, and asks before it approves.
import { Grid, parse } from "./grid.js";
import { byId, element } from "./parts.js";
import { showLine, showPerformance, showPlan } from "./sections.js";

const POLL_MILLISECONDS = 15_000;
const CHANGED = "Someone else, or a new run, has changed the plan. This is how it stands now.";
const asked = new URLSearchParams(location.search);
let [route, view, grid, picked, waiting] = ["", null, null, null, 0];
let queue = Promise.resolve();
const undone = [];

async function request(path, body) {
  const sent = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const answer = await fetch(path, sent).catch(() => {
    throw new Error("The workbench does not answer. Start it again, and reload this page.");
  });
  const found = await answer.json().catch(() => ({ error: "Something went wrong: see the terminal that runs the workbench." }));
  if (!answer.ok) throw Object.assign(new Error(found.error), { status: answer.status });
  return found;
}

const post = (action, body) => request(`${route}/${action}?page`, { token: view?.token ?? "", author: byId("author").value, ...body });
const load = async () => show(await request(`${route}?page`));

function say(text) {
  Object.assign(byId("message"), { textContent: text, hidden: !text });
}

/** Does one thing at a time, so that each starts from the answer to the last. */
function inTurn(doing, work) {
  const busy = (step) => {
    waiting += step;
    for (const id of ["approve", "refuse", "replan"]) byId(id).disabled = waiting > 0;
    byId("progress").textContent = waiting ? doing : "";
    document.body.toggleAttribute("data-busy", waiting > 0);
  };
  busy(1);
  queue = queue.then(work).catch((error) => say(error.message)).finally(() => busy(-1));
}

async function show(answer) {
  view = answer;
  showPlan(view, reveal);
  if (!view.grid) return;
  if (!grid) {
    grid = new Grid(byId("grid"), changed, pick);
    await grid.filter(byId("shown").value, "");
  }
  await grid.show(view.grid);
  const places = byId("new-line").elements.location;
  if (!places.length) places.append(...[...new Set(view.grid.location)].sort().map((name) => new Option(name, name)));
  if (picked) pick(picked, true);
}

let pickTimer;
function pick({ location, sku }, again = false) {
  if (!again && picked?.location === location && picked?.sku === sku) return;
  const line = (picked = { location, sku });
  clearTimeout(pickTimer);
  pickTimer = setTimeout(async () => {
    const found = await request(`${route}/line?${new URLSearchParams(line)}`).catch(() => null);
    if (found && picked === line) showLine(found, view.summary);
  }, 150);
}

/** Brings a line into the grid's view, ready for a quantity to be typed. */
async function reveal({ location, sku }) {
  const { key } = [...grid.rows.values()].find((row) => row.location === location && row.sku === sku);
  if (!grid.listed.has(key)) {
    [byId("shown").value, byId("search").value] = ["all", ""];
    await grid.filter("all", "");
  }
  await grid.table.scrollToRow(key, "center", false);
  grid.select(key);
  byId("order").scrollIntoView();
  grid.focus();
}

const lineOf = (row) => ({ location: row.location, sku: row.sku, ...(row.is_split && { supplier: row.supplier }) });
const KINDS = { units: "quantity", forecast: "forecast" };

/** The edit that leaves a cell as it is now. */
const asItIs = (row, field) => ({ ...lineOf(row), note: row.note, [field]: row.edited?.includes(KINDS[field]) ? row[field] : null });

function changed(cells, complaint = "") {
  const wrong = cells.find(({ field, typed }) => field !== "note" && Number.isNaN(parse(typed)));
  say(wrong ? `“${wrong.typed}” is not a quantity, or could be read as two, so nothing was changed.` : complaint);
  if (wrong || !cells.length) return;
  inTurn("Planning again…", async () => {
    const [edits, before] = [[], []];
    for (const { row: seen, field, typed } of cells) {
      const row = grid.rows.get(seen.key) ?? seen;
      // A note belongs to an edit, so one on an untouched line fixes its quantity.
      const name = field !== "note" ? field : row.edited?.includes("quantity") || !row.edited ? "units" : "forecast";
      const edit = field === "note" ? { [name]: row[name], note: typed || null } : { [name]: parse(typed), note: row.note };
      if (!row.edited && !String(typed).trim()) continue;
      edits.push({ ...lineOf(row), ...edit });
      before.push(asItIs(row, name));
    }
    if (edits.length) await send(edits, before);
  });
}

/** If the plan has changed meanwhile, the edits are made on the new one, unless they meet others. */
async function send(edits, before) {
  try {
    await show(await post("edits", { edits }));
  } catch (error) {
    if (error.status !== 409) throw error;
    const marks = () => {
      const edited = [...grid.rows.values()].filter((row) => row.edited);
      const of = ({ location, sku }) => edited.filter((row) => row.location === location && row.sku === sku);
      return edits.map((edit) => JSON.stringify(of(edit).map((row) => [row.supplier, row.units, row.forecast])));
    };
    const seen = marks();
    await load();
    const now = marks();
    const met = edits.filter((_, at) => now[at] !== seen[at]);
    if (met.length) return say(`Someone else has just edited ${met[0].sku} at ${met[0].location}, so your change was not made. Type it again to replace theirs.`);
    await show(await post("edits", { edits }));
    say(`${CHANGED} Your edit is in it.`);
  }
  if (before) undone.push(before);
  byId("undo").disabled = !undone.length;
}

function undo() {
  inTurn("Undoing…", () => undone.length && send(undone.pop()));
}

function decide(action, heading, text) {
  const [dialog, token] = [byId("confirm"), view.token];
  dialog.querySelector("h2").textContent = `${heading} this plan?`;
  dialog.querySelector("p").textContent = `${byId("headline").textContent} ${text}`;
  dialog.querySelector(".button").textContent = heading;
  dialog.querySelector("form").reset();
  dialog.returnValue = "";
  dialog.onclose = () => dialog.returnValue === "yes" && inTurn("Saving…", async () => {
    try {
      await show(await post(action, { token, note: dialog.querySelector("input").value || null }));
      say("");
      undone.length = 0;
      byId("undo").disabled = true;
    } catch (error) {
      if (error.status !== 409) throw error;
      await load();
      say(`Nothing was done. ${CHANGED}`);
    }
  });
  dialog.showModal();
}

function planAgain(cancelled) {
  say("Planning from the extracts…");
  inTurn("Planning from the extracts…", async () => {
    await show(await post("replan", { cancelled }));
    say("");
  });
}

function listen() {
  const filter = () => grid?.filter(byId("shown").value, byId("search").value);
  byId("shown").onchange = byId("search").oninput = filter;
  byId("undo").onclick = undo;
  byId("grid").addEventListener("keydown", (event) => (event.ctrlKey || event.metaKey) && event.key === "z" && undo());
  byId("approve").onclick = () => view.status === "published"
    ? decide("approve", "Sign off", "It is published already, so this only records your name.")
    : decide("approve", "Approve", "It is published and delivered as it is on the screen.");
  byId("refuse").onclick = () => decide("refuse", "Refuse", "Nothing more is published, and edits that are not approved are dropped.");
  byId("replan").onclick = () => planAgain(false);
  byId("cancelled").onclick = () => planAgain(true);
  const form = byId("new-line");
  byId("add").onclick = () => (form.hidden = !form.hidden) || form.elements.sku.focus();
  form.onsubmit = (event) => {
    event.preventDefault();
    const { location, sku, units, note } = Object.fromEntries(new FormData(form));
    const line = { location, sku: sku.trim() };
    const row = grid.rows.get(JSON.stringify([line.location, line.sku, false]));
    say("");
    inTurn("Planning again…", async () => {
      await send([{ ...line, units: Number(units), note: note || null }], [row ? asItIs(row, "units") : { ...line, units: null }]);
      form.reset();
      form.hidden = true;
      await reveal(line);
    });
  };
  byId("author").onchange = () => localStorage.setItem("author", byId("author").value);
  byId("plan").onchange = () => (location.search = new URLSearchParams({ plan: byId("plan").value }));
  byId("date").onchange = () => (location.search = new URLSearchParams({ plan: byId("plan").value, date: byId("date").value }));
  addEventListener("beforeunload", (event) => waiting && event.preventDefault());
  setInterval(async () => {
    if (waiting || !view || document.hidden || byId("confirm").open || document.activeElement.tagName === "INPUT") return;
    const seen = view.token;
    const token = await request(`${route}/token`).catch(() => seen);
    if (token !== seen && view.token === seen && !waiting) inTurn("Loading…", () => load().then(() => say(CHANGED)));
  }, POLL_MILLISECONDS);
}

inTurn("Loading…", async () => {
  const { workspace, today, plans, user } = await request("/api/plans");
  const inUse = Object.keys(plans).filter((name) => plans[name].length);
  const plan = asked.get("plan") ?? inUse[0] ?? "purchase";
  const dates = plans[plan] ?? [];
  const date = asked.get("date") ?? dates.find((day) => day <= today) ?? dates.at(-1) ?? today;
  const options = (names, chosen) => [...new Set(names)].map((name) => element("option", { selected: name === chosen }, name));
  byId("workspace").textContent = workspace;
  byId("plan").append(...options([...inUse, plan], plan));
  byId("date").append(...options([today, date, ...dates].sort().reverse(), date));
  Object.assign(byId("author"), { value: user ?? localStorage.getItem("author") ?? "", disabled: Boolean(user) });
  route = `/api/${encodeURIComponent(plan)}/${encodeURIComponent(date)}`;
  listen();
  if (!asked.has("date") && date < today) say(`There is no ${plan} plan of today, ${today}. This is that of ${date}.`);
  try {
    await load();
  } catch (error) {
    if (error.status !== 404) throw error;
    byId("headline").textContent = error.message;
    byId("replan").textContent = "Plan it now";
  }
  if (view?.grid) request(`${route}/performance`).then(showPerformance, (error) => say(error.message));
});

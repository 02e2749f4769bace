// The form is the only state. The server is sent all of it each time, and what it sends back is
// put on the page as text, bar the answer, which its templates have escaped.

const $ = (id) => document.getElementById(id);
const setup = JSON.parse($("setup").textContent);
const form = $("form");
const roles = new Map(setup.roles);
const tab = crypto.randomUUID();
const readingNames = [...$("reading").querySelectorAll("[name]")].map((x) => x.name);
const PAUSE = 350; // milliseconds after the last key
const CLICK = 60; // and after a choice from a list
const PATIENCE = 1500; // milliseconds, after which work that is out of date is stopped

let upload = null; // its name and content, and whether the server has it
let columns = [];
let tableKey = null; // what the table that is shown was read with
let turn = 0; // goes up with each change, so that a late reply is dropped
let running = null; // the turn whose answer is being worked out
let queue = Promise.resolve();
let waiting = 0;
let busySince = null;
let timer = null;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// The form

const named = (name) => form.elements.namedItem(name);
const question = () => setup.questions[named("question").value];
const isAsked = (name) => [...question().fields, ...question().more].includes(name);
const lines = (text) => text.split("\n").filter(Boolean);

function values() {
  const found = Object.fromEntries(new FormData(form));
  for (const input of form.querySelectorAll("[type=number]")) {
    if (input.validity.badInput) found[input.name] = "?"; // which would otherwise seem blank
  }
  return { ...found, upload: upload && !found.example ? upload.name : "" };
}

function set(name, value) {
  const control = named(name);
  if (control.type === "checkbox") control.checked = Boolean(value);
  else if (control.dataset?.columns !== undefined) offerColumns(control, value);
  else control.value = value;
}

function offerColumns(select, value = select.value) {
  const names = new Map([["", "none"], ...columns.map((x) => [x.key, x.name])]);
  if (!names.has(value)) names.set(value, value);
  select.replaceChildren(...[...names].map(([key, name]) => new Option(name, key)));
  select.value = value;
}

function forgetReading() {
  for (const name of [...readingNames, "by", "stress", "stress2"]) set(name, "");
}

function arrange() {
  const { fields, more, needed, meaning } = question();
  const box = (name) => form.querySelector(`[data-field="${name}"]`);
  for (const x of form.querySelectorAll("#asked .field, #more .field")) {
    const isReading = readingNames.includes(x.dataset.field);
    (isReading ? $("reading").querySelector(".fields") : $("unasked")).append(x);
    x.classList.remove("optional");
  }
  $("asked").append(...fields.map(box));
  $("more").querySelector(".fields").append(...more.map(box));
  for (const name of fields) {
    const control = named(name);
    const hasDefault = control.defaultValue || control.querySelector("[selected]");
    control.required = needed.includes(name);
    box(name).classList.toggle("optional", !control.required && !hasDefault);
  }
  $("meaning").textContent = meaning;
}

const defaultOf = (control) => control.querySelector("[selected]")?.value ?? control.defaultValue ?? "";

// A setting that is folded away still counts, so the fold names it.
function nameSettings() {
  for (const fold of [$("reading"), $("more")]) {
    const own = [...fold.querySelectorAll("[name]")].filter((x) =>
      x.type === "checkbox" ? x.checked : x.value.trim() !== defaultOf(x));
    const names = own.map((x) => x.labels[0].textContent).join(", ");
    fold.querySelector("summary b").textContent = names && ` (set: ${names})`;
  }
}

// The table

const holds = (role, key) => lines(named(role).value).includes(key);
const applies = (role) => readingNames.includes(role) || isAsked(role);

function giveRole(key, role) {
  const wasStatus = holds("status", key) || columns.some((x) => x.key === key && x.role === "status");
  if (wasStatus !== (role === "status")) set("failed", ""); // the code was that of another column
  for (const other of roles.keys()) {
    if (holds(other, key)) set(other, lines(named(other).value).filter((x) => x !== key).join("\n"));
  }
  if (role) set(role, role === "ignore" ? [...lines(named("ignore").value), key].join("\n") : key);
  if (role && !applies(role)) {
    named("question").value = role === "by" ? "groups" : "accelerated";
    arrange();
  }
}

function roleControl(column, i) {
  const given = [...roles.keys()].find((role) => applies(role) && holds(role, column.key));
  const found = column.role && !given ? `${roles.get(column.role)} (found)` : "not used";
  const select = element("select", { id: `role-${i}`, ariaLabel: `Role of ${column.name}` });
  select.append(new Option(given ? "automatic" : found, ""));
  for (const [role, label] of roles) select.append(new Option(label, role));
  select.value = given ?? "";
  select.addEventListener("input", () => giveRole(column.key, select.value));
  return { select, isUsed: given ? given !== "ignore" : Boolean(column.role) };
}

function showTable(reply) {
  const focused = $("grid").contains(document.activeElement) ? document.activeElement.id : null;
  columns = reply.columns;
  for (const select of form.querySelectorAll("[data-columns]")) offerColumns(select);
  const controls = columns.map(roleControl);
  const used = (i) => (controls[i].isUsed ? "used" : "");
  const heads = columns.map((x, i) =>
    element("th", { scope: "col", className: used(i), title: x.name }, x.name, controls[i].select));
  const rows = reply.rows.map(([number, ...cells]) =>
    element("tr", {}, element("th", { scope: "row" }, number),
      ...cells.map((x, i) => element("td", { className: used(i) }, x))));
  const head = element("thead", {}, element("tr", {}, element("th", { scope: "col" }, "Row"), ...heads));
  $("grid").replaceChildren(element("table", {}, head, element("tbody", {}, ...rows)));
  $("grid").hidden = !columns.length;
  if (focused) $(focused)?.focus();
  const some = reply.size > rows.length ? `The first ${rows.length} of ${reply.size.toLocaleString("en")} rows are shown. ` : "";
  $("read").textContent = reply.read ?? "";
  $("account").textContent = some + (reply.account ?? "");
  $("read-cautions").replaceChildren(...(reply.cautions ?? []).map((x) => element("p", {}, x)));
}

// Refusals and the answer

function clearRefusals() {
  const hadFocus = document.activeElement.closest(".refusal");
  for (const x of form.querySelectorAll(".refusal")) x.replaceChildren();
  for (const x of form.querySelectorAll("[aria-invalid]")) x.removeAttribute("aria-invalid");
  if (hadFocus) $("grid").focus();
}

function choiceButton({ sets, title, meaning }) {
  const button = element("button", { type: "button" }, element("b", {}, title), element("small", {}, meaning));
  button.addEventListener("click", () => {
    for (const [name, value] of Object.entries(sets)) {
      set(name, name === "ignore" ? `${named("ignore").value}\n${value}`.trim() : value);
    }
    arrange();
    changed(0);
  });
  return button;
}

function refuse({ field, message, choices = [] }) {
  clearRefusals();
  const place = $(`r-${field}`) ?? $("r-question");
  const offer = choices.length ? [element("p", {}, element("b", {}, "Pick the reading that is right:"))] : [];
  place.append(message, ...offer, ...choices.map(choiceButton));
  place.closest("details")?.setAttribute("open", "");
  for (const label of choices.length ? [] : $("reading").querySelectorAll("label")) {
    const isRole = roles.has(label.control.name);
    if (!isRole && message.includes(`“${label.textContent}”`)) $("reading").open = true;
  }
  $(`f-${field}`)?.setAttribute("aria-invalid", "true");
  const label = place.closest(".field")?.querySelector("label").textContent;
  const where = label ? `at “${label}”` : `under “Your ${field === "data" ? "data" : "question"}”`;
  showNoAnswer(`There is no answer yet: see the note ${where}.`);
}

function say(words, isQuiet = false) {
  $("status").textContent = words;
  $("status").classList.toggle("quiet", isQuiet);
}

function showNoAnswer(why) {
  $("answer").replaceChildren();
  $("files").hidden = $("same").hidden = true;
  say(why);
}

function showAnswer(reply) {
  const earlier = [...$("answer").querySelectorAll("img")];
  $("answer").innerHTML = reply.html;
  $("answer").classList.remove("stale");
  for (const image of $("answer").querySelectorAll("img")) {
    const old = earlier.find((x) => x.alt === image.alt);
    if (old) image.replaceWith(old); // so that the page does not jump while the new one is drawn
    (old ?? image).classList.add("stale");
  }
  $("command").textContent = reply.command;
  $("python").textContent = reply.python;
  $("pasted").hidden = !(question().readsData && upload?.isPasted && !values().example);
  for (const button of $("files").querySelectorAll("button")) {
    button.hidden = !reply.files.includes(button.dataset.file);
  }
  $("files").hidden = $("same").hidden = false;
  say($("answer").querySelector(".lead").textContent, true);
}

// The server

const address = (path) => `/tabs/${tab}/${path}${path.includes("?") ? "&" : "?"}token=${setup.token}`;

async function post(path, body) {
  let response;
  try {
    response = await fetch(address(path), { method: "POST", body });
  } catch {
    throw new Error("raylife cannot be reached. Start raylife app again, and open its new address.");
  }
  if (response.ok) return response;
  const isJson = response.headers.get("content-type")?.includes("json");
  const message = isJson ? (await response.json()).message : await response.text();
  throw Object.assign(new Error(message), { status: response.status });
}

async function ask(path, asked) {
  const own = upload;
  if (asked.upload && !own.isSent) {
    await post(`upload?name=${encodeURIComponent(own.name)}`, own.content);
    own.isSent = true;
  }
  try {
    return await post(path, JSON.stringify(asked));
  } catch (error) {
    if (error.status !== 410 || !own?.isSent) throw error;
    own.isSent = false;
    return ask(path, asked);
  }
}

async function showProgress() {
  const since = busySince;
  if (since === null) return;
  const [step, done, total] = await (await fetch(address("progress"))).json();
  if (since !== busySince) return;
  const bar = $("working").querySelector("progress");
  if (total) Object.assign(bar, { max: total, value: done });
  else bar.removeAttribute("value");
  const seconds = Math.round((Date.now() - since) / 1000);
  $("step").textContent = `${step}${total ? `: ${done} of ${total}` : ""}, ${seconds} s`;
  $("working").hidden = Date.now() - since < 700;
}

// One piece of work runs at a time.
function enqueue(work, fail) {
  waiting += 1;
  $("result").ariaBusy = "true";
  queue = queue.then(async () => {
    busySince = Date.now();
    try {
      await work();
    } catch (error) {
      fail(error);
    } finally {
      busySince = running = null;
      if ($("working").contains(document.activeElement)) $("answer-title").focus();
      $("working").hidden = true;
      $("result").ariaBusy = String(--waiting > 0 || timer !== null);
    }
  });
}

async function refresh(mine) {
  const asked = values();
  const isCurrent = () => mine === turn;
  const hasData = asked.upload || asked.example;
  if (!isCurrent()) return;
  running = mine;
  if (!hasData) showTable({ columns: [], rows: [] });
  if (question().readsData) {
    if (!hasData) {
      clearRefusals();
      return showNoAnswer("Choose a file, paste some cells, or take an example.");
    }
    const names = [...readingNames, "by", "stress", "stress2", "question", "example", "upload"];
    const key = JSON.stringify(names.map((name) => asked[name]));
    if (key !== tableKey) {
      const reply = await (await ask("table", asked)).json();
      if (!isCurrent()) return;
      showTable(reply);
      tableKey = reply.refusal ? null : key;
      if (reply.refusal) return refuse(reply.refusal);
    }
  }
  clearRefusals();
  // What was asked comes first, and the usual figures that a report adds come after it.
  for (const early of ["on", ""]) {
    const reply = await (await ask("answer", { ...asked, early })).json();
    if (!isCurrent()) return;
    if (reply.refusal) return refuse(reply.refusal);
    showAnswer(reply);
    if (!reply.partial) break;
  }
  for (const [i, image] of [...$("answer").querySelectorAll("img")].entries()) {
    try {
      const picture = await (await post(`plot/${i}`)).blob();
      if (!isCurrent()) return;
      URL.revokeObjectURL(image.src);
      image.src = URL.createObjectURL(picture);
      image.classList.remove("stale");
    } catch (error) {
      if (!isCurrent()) return;
      image.replaceWith(element("p", {}, `This plot was not drawn. ${error.message}`));
    }
  }
}

function changed(pause = PAUSE) {
  const mine = ++turn;
  nameSettings();
  $("answer").classList.add("stale");
  $("files").hidden = $("same").hidden = true;
  $("result").ariaBusy = "true";
  clearTimeout(timer);
  timer = setTimeout(() => {
    timer = null;
    enqueue(() => refresh(mine), (error) => {
      if (mine === turn) showNoAnswer(`${error.message} All that you entered is still here.`);
    });
  }, pause);
}

function stopStaleWork() {
  if (running === null || running === turn || Date.now() - busySince < PATIENCE) return;
  running = null;
  post("cancel").catch(() => {});
}

function download({ file, suffix }) {
  const asked = values();
  const stem = question().readsData ? (asked.example || upload.name.replace(/\.[^.]*$/, "")) : "test";
  enqueue(async () => {
    const href = URL.createObjectURL(await (await ask(`file/${file}`, asked)).blob());
    element("a", { href, download: `${stem}-${asked.question}${suffix}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
    say(`The ${file} was downloaded.`, true);
  }, (error) => say(error.message));
}

// Data

function take(name, content, isPasted) {
  if (content.size > setup.limit) {
    const message = `${name} is larger than the limit of ${setup.limit / 1e6} MB. Drop unused columns, or merge equal rows with a count.`;
    return $("r-data").replaceChildren(message);
  }
  if (!(isPasted && upload?.isPasted) || $("example").value) forgetReading();
  // What is known of one product is not known of the next.
  if (name !== upload?.name && (upload || $("example").value)) {
    for (const belief of ["prior", "shape"]) set(belief, "");
  }
  if (!isPasted) $("cells").value = "";
  upload = content.size || !isPasted ? { name, content, isPasted, isSent: false } : null;
  tableKey = null;
  $("example").value = "";
  $("source").textContent = isPasted ? "" : name;
  changed(isPasted ? PAUSE : CLICK);
}

async function takeFile(file) {
  if (!file) return;
  // A copy, since a browser cannot read a file again once it has been saved anew.
  take(file.name, file.size > setup.limit ? file : new Blob([await file.arrayBuffer()]), false);
  $("file").value = "";
}

function takeExample() {
  const { value, selectedOptions } = $("example");
  forgetReading();
  if (value) {
    for (const control of form.querySelectorAll(".field [name]:not(#example)")) {
      set(control.name, defaultOf(control));
    }
    for (const [name, x] of Object.entries(setup.examples[value])) set(name, x);
  }
  $("source").textContent = selectedOptions[0].dataset.about ?? upload?.name ?? "";
  arrange();
}

form.addEventListener("input", ({ target }) => {
  if (target.id === "file") return takeFile(target.files[0]);
  if (target.id === "cells") return take("pasted.txt", new Blob([target.value]), true);
  if (target.id === "example") takeExample();
  if (target.name === "question") arrange();
  changed(target.matches("select, [type=radio], [type=checkbox]") ? CLICK : PAUSE);
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  changed(0);
  if ($("result").getBoundingClientRect().top > innerHeight / 2) $("answer-title").focus();
});
$("afresh").addEventListener("click", () => {
  forgetReading();
  changed(0);
});
$("cancel").addEventListener("click", () => post("cancel").catch(() => {}));
for (const button of $("files").querySelectorAll("button")) {
  button.addEventListener("click", () => download(button.dataset));
}
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", name === "dragover");
    if (name === "drop") takeFile(event.dataTransfer.files[0]);
  });
}
addEventListener("beforeunload", (event) => upload && event.preventDefault());
addEventListener("pagehide", () => navigator.sendBeacon(address("close")));
setInterval(() => {
  stopStaleWork();
  showProgress().catch(() => {});
}, 400);
arrange();
changed(0);

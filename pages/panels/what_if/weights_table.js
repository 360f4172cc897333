const MOST_ROWS = 40;
const FIRST_RETRY = 300; // milliseconds
const percent = (share, digits) => `${(100 * share).toFixed(digits)}%`;

function write(cell, text) {
  if (cell.textContent !== text) cell.textContent = text;
}

function send(table, action, name, value) {
  // Numbered by the clock as well, so that numbers keep rising after the page is left and reopened.
  table.last = Math.max(Date.now(), table.last + 1, table.data.applied + 1);
  table.pending.push({ id: table.last, action, name, value });
  publish(table, FIRST_RETRY);
}

// Streamlit drops a request for a fragment that a run of the whole page is replacing, so an idle server is asked again.
function publish(table, wait) {
  table.publish("edits", table.pending.map((edit) => ({ ...edit, wait }))); // an equal value would not be sent
  const retry = () => {
    if (!table.pending.length || !table.root.querySelector("tbody")?.isConnected) return;
    if (document.querySelector("[data-test-script-state=running]")) table.timer = setTimeout(retry, FIRST_RETRY);
    else publish(table, 2 * wait);
  };
  clearTimeout(table.timer);
  table.timer = setTimeout(retry, wait);
}

function makeRow(table, name) {
  const row = table.root.querySelector("template").content.firstElementChild.cloneNode(true);
  const [weight, lock] = row.querySelectorAll("input");
  const remove = row.querySelector("button");
  weight.setAttribute("aria-label", `Weight of ${name}`);
  lock.setAttribute("aria-label", `Lock ${name}`);
  remove.setAttribute("aria-label", (remove.title = `Remove ${name}`));
  const commit = () => {
    if (weight.dataset.typing) send(table, "weight", name, weight.value.trim());
    delete weight.dataset.typing;
  };
  weight.onfocus = () => weight.select();
  weight.oninput = () => (weight.dataset.typing = "yes");
  weight.onblur = commit;
  weight.onkeydown = (event) => {
    if (event.key === "Escape") {
      delete weight.dataset.typing;
      draw(table);
    } else if (["Enter", "ArrowDown", "ArrowUp"].includes(event.key)) {
      event.preventDefault();
      commit();
      const next = event.key === "ArrowUp" ? row.previousElementSibling : row.nextElementSibling;
      next?.querySelector(".weight").focus();
    }
  };
  lock.onchange = () => send(table, "lock", name, lock.checked);
  remove.onclick = () => send(table, "remove", name, null);
  return row;
}

function fillRow(table, row, [name, sector, before, after, shareBefore, shareAfter], widest) {
  const [weight, lock] = row.querySelectorAll("input");
  const [locked, removed] = [table.data.locked.includes(name), table.data.removed.includes(name)];
  row.className = removed ? "removed" : "";
  const label = Object.hasOwn(table.data.labels, name) ? table.data.labels[name] : name;
  row.cells[0].title = sector ? `${label}: ${sector}` : label;
  write(row.cells[0], label);
  write(row.cells[1], percent(before, 2));
  write(row.cells[3], `${percent(shareBefore, 1)} → ${percent(shareAfter, 1)}`);
  [shareBefore, shareAfter].forEach((share, i) =>
    Object.assign(row.cells[4].children[i].style, {
      width: percent(Math.max(share, 0) / widest, 1),
      background: table.data.colours[i],
    }),
  );
  if (table.pending.some((edit) => edit.name === name)) return;
  const shown = (100 * after).toFixed(2);
  if (!weight.dataset.typing && weight.value !== shown) {
    weight.value = shown;
    if (table.root.activeElement === weight) weight.select();
  }
  lock.checked = weight.disabled = locked;
  lock.disabled = removed;
  row.querySelector("button").disabled = locked || removed;
}

function draw(table) {
  const wanted = table.root.querySelector("input[type=search]").value.trim().toLowerCase();
  const matches = table.holdings.filter(([name, sector]) => `${name}\n${sector}`.toLowerCase().includes(wanted));
  const [shown, rest] = [matches.slice(0, MOST_ROWS), matches.slice(MOST_ROWS)];
  const widest = Math.max(1e-9, ...shown.flatMap((row) => row.slice(4, 6)));
  const body = table.root.querySelector("tbody");
  const rows = new Map(shown.map(([name]) => [name, table.rows.get(name) ?? makeRow(table, name)]));
  // Rows are reused in place, since moving one would take the focus from its input.
  for (const [name, row] of table.rows) if (!rows.has(name)) row.remove();
  shown.forEach((values, i) => {
    const row = rows.get(values[0]);
    if (body.children[i] !== row) body.insertBefore(row, body.children[i] ?? null);
    fillRow(table, row, values, widest);
  });
  table.rows = rows;
  const sum = (at, digits) => percent(rest.reduce((total, row) => total + row[at], 0), digits);
  const footer = table.root.querySelector("tfoot");
  footer.hidden = !rest.length;
  [`${rest.length} others`, sum(2, 2), sum(3, 2), `${sum(4, 1)} → ${sum(5, 1)}`].forEach(
    (text, i) => (footer.rows[0].cells[i].textContent = text),
  );
}

export default function ({ data: text, parentElement, setStateValue }) {
  const data = JSON.parse(text);
  const search = parentElement.querySelector("input[type=search]");
  const table = (search.table ??= { root: parentElement, rows: new Map(), pending: [], last: 0 });
  const holdings = data.names.map((name, i) => [name, data.sectors[i], ...data.billionths[i].map((n) => n / 1e9)]);
  // A new model ranks the holdings anew. That waits while the user is at work in the rows.
  if (parentElement.activeElement?.closest("tbody")) {
    const place = new Map(table.holdings.map(([name], i) => [name, i]));
    holdings.sort(([a], [b]) => (place.get(a) ?? place.size) - (place.get(b) ?? place.size));
  }
  Object.assign(table, { data, holdings, publish: setStateValue });
  table.pending = table.pending.filter((edit) => edit.id > data.applied);
  search.oninput = () => draw(table);
  draw(table);
}

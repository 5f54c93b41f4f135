"use strict";
// Sorting and searching. Only a page of rows is in the document, since laying out thousands is what stalls a browser.
for (const listing of document.querySelectorAll(".listing")) {
  const body = listing.querySelector("tbody");
  const [search, count, more] = ["input", "output", ".tools button"].map((part) => listing.querySelector(part));
  const headings = [...listing.querySelectorAll("thead th")];
  const original = [...body.rows].map((element) => ({ element }));
  const page = Number(listing.dataset.page);
  const collator = new Intl.Collator("en", { numeric: true });
  let rows = original;
  let most = page;

  const textOf = (row) => (row.text ??= [...row.element.cells].map((cell) => cell.textContent).join(" ").toLowerCase());

  const show = (isWhole) => {
    const words = search && !isWhole ? search.value.toLowerCase().split(/\s+/).filter(Boolean) : [];
    const found = rows.filter((row) => words.every((word) => textOf(row).includes(word)));
    const shown = isWhole ? found : found.slice(0, most);
    const fragment = document.createDocumentFragment();
    body.replaceChildren();
    for (const { element } of shown) {
      element.className = "";
      fragment.append(element);
    }
    body.append(fragment);
    if (search) {
      count.textContent = `${shown.length} of ${found.length} rows${words.length ? " that match" : ""}`;
      more.hidden = shown.length === found.length;
    }
  };

  // The first click puts text in order and the largest number first, the second reverses, and the third undoes.
  const sort = (heading, column) => {
    const isText = heading.classList.contains("t");
    const cycle = isText ? ["ascending", "descending"] : ["descending", "ascending"];
    const order = cycle[cycle.indexOf(heading.getAttribute("aria-sort")) + 1];
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    rows = original;
    if (order) {
      heading.setAttribute("aria-sort", order);
      const sign = order === "ascending" ? 1 : -1;
      const keyed = original.map((row) => {
        const text = row.element.cells[column].textContent.trim();
        const key = isText ? text : parseFloat(text);
        return { row, key, isBlank: isText ? !text : Number.isNaN(key) };
      });
      const compare = isText ? collator.compare : (a, b) => a - b;
      keyed.sort((a, b) => (a.isBlank || b.isBlank ? a.isBlank - b.isBlank : sign * compare(a.key, b.key)));
      rows = keyed.map(({ row }) => row);
    }
    show();
  };

  headings.forEach((heading, column) => heading.addEventListener("click", () => sort(heading, column)));
  search?.addEventListener("input", () => show());
  more?.addEventListener("click", () => {
    most += 500;
    show();
  });
  // Paper has no search box to say that rows are missing.
  addEventListener("beforeprint", () => show(true));
  addEventListener("afterprint", () => show());
  show();
}

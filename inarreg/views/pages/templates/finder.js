document.addEventListener("DOMContentLoaded", () => {
  const [finder, box, found, all] = ["finder", "find", "found", "all"].map((id) => document.getElementById(id));
  const fold = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
  const entries = [...document.querySelectorAll("#listed > details")];
  const names = entries.map((entry) => fold(entry.querySelector("bdi").textContent));

  function show(most) {
    const wanted = fold(box.value);
    let matches = 0, shown = 0;
    entries.forEach((entry, i) => {
      const match = names[i].includes(wanted);
      // The series with exactly this name shows however many others contain it.
      entry.hidden = !(match && (++matches <= most || names[i] === wanted));
      shown += !entry.hidden;
    });
    if (matches === 1) entries.find((entry) => !entry.hidden).open = true;
    found.textContent = `${shown.toLocaleString("en")} shown of ${matches.toLocaleString("en")}`;
    all.hidden = shown === matches;
  }

  box.addEventListener("input", () => show(25));
  all.addEventListener("click", () => show(Infinity));
  finder.hidden = false;
  show(25);
});

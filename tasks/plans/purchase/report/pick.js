"use strict";
// Charts the picked line, under the table that it was picked from.
{
  const panel = document.getElementById("line");
  const recordOf = Surtido.records("line-records");
  const show = (row) => Surtido.showLine(panel, recordOf(row));

  document.addEventListener("pick", ({ target, detail }) => {
    const section = target.closest("section");
    const top = section.getBoundingClientRect().top;
    section.after(panel);
    // Keep the table under the pointer, although the charts may have left the page above it.
    scrollBy(0, section.getBoundingClientRect().top - top);
    show(detail);
    panel.scrollIntoView({ block: "nearest", behavior: "smooth" });
  });
  show(Number(panel.dataset.first));
}

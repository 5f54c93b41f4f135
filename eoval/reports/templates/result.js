// A click on a reading in the flowsheet finds it in the tag table.
document.querySelector(".sheet")?.addEventListener("click", (event) => {
  const reading = event.target.closest("[data-tag]");
  if (!reading) return;
  const search = document.querySelector("#tags-table input");
  search.value = reading.dataset.tag;
  search.dispatchEvent(new Event("input"));
  document.getElementById("tags").scrollIntoView();
});

// The map above shows the first choice already, so this one opens on the second.
(() => {
  const menu = document.querySelector("#choices select.view");
  if (!menu) return;
  menu.value = 1;
  menu.dispatchEvent(new Event("input", { bubbles: true }));
})();

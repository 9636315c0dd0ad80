// On a phone, the tabs fold away behind one button.

const button = document.getElementById("menu");
button?.addEventListener("click", () => (button.ariaExpanded = button.ariaExpanded !== "true"));

// The API key: asked for when the service wants one, and kept for the tab or for the device.

const NAME = "haulage-key";
const dialog = document.getElementById("key-dialog");
const form = dialog.querySelector("form");
const forget = document.getElementById("forget-key");

// A browser that blocks site data throws at any use of storage. The key then lasts until a reload.
function stored(use) {
  try {
    return use();
  } catch {
    return null;
  }
}

let key = stored(() => sessionStorage.getItem(NAME) ?? localStorage.getItem(NAME));
let asking = null;

function keep(newKey, onDevice) {
  key = newKey;
  forget.hidden = !key;
  stored(() => {
    sessionStorage.removeItem(NAME);
    localStorage.removeItem(NAME);
    if (key) (onDevice ? localStorage : sessionStorage).setItem(NAME, key);
  });
}

export function storedKey() {
  return key;
}

/** Resolves once a key has been entered. Requests that were refused together share one dialog. */
export function askForKey(refused) {
  asking ??= new Promise((resolve) => {
    keep(null);
    document.getElementById("key-refused").hidden = !refused;
    form.elements.key.value = "";
    dialog.showModal();
    form.onsubmit = () => {
      keep(form.elements.key.value.trim(), form.elements.remember.checked);
      asking = null;
      resolve();
    };
  });
  return asking;
}

// Nothing works without the key, so the dialog stays until there is one.
dialog.addEventListener("close", () => asking && !dialog.open && dialog.showModal());

forget.hidden = !key;
forget.addEventListener("click", () => {
  keep(null);
  location.reload();
});

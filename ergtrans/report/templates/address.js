// The address is the page's whole state: #show=fragile&q=real&sort=-verdict&series=GDPC1.
// A control only changes the address, and the page follows it. So links, Back and reload agree.

// An & that starts no known key belongs to a name, as in a hand-typed #series=S&P 500.
const SEPARATOR = /&(?=(?:series|in|show|q|sort[\w.-]*)=)/;

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // a stray %
  }
}

function address() {
  const pairs = location.hash.slice(1).split(SEPARATOR).map((part) => part.match(/^([\w.-]+)=(.*)$/));
  return Object.fromEntries(pairs.filter(Boolean).map(([, key, value]) => [key, decoded(value)]));
}

// An empty value drops its key. With `replace`, Back skips the state that is left.
function go(changes, { replace = false } = {}) {
  const hash = Object.entries({ ...address(), ...changes })
    .filter(([, value]) => value)
    .map(([key, value]) => `${key}=${encodeURIComponent(value)}`)
    .join("&");
  if (hash === location.hash.slice(1)) return;
  history[replace ? "replaceState" : "pushState"](null, "", hash ? `#${hash}` : location.href.split("#")[0]);
  dispatchEvent(new HashChangeEvent("hashchange"));
}

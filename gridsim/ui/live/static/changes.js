// The page's changes to the design file: YAML text by dotted path, in the order in which they apply.
export const changes = new Map(JSON.parse(sessionStorage.getItem("changes") ?? "[]"));
let fileStamp;

export const isWithin = (path, section) => `${path}.`.startsWith(`${section}.`);
export const asBody = (own = changes) => ({ changes: Object.fromEntries(own) });
export const setFileStamp = (stamp) => (fileStamp = stamp);

// Return a text that is equal for equal designs, apart from the value at one path.
export const designKey = (apartFrom) => JSON.stringify([fileStamp, [...changes].filter(([path]) => path !== apartFrom)]);

// A text of null restores the file's own value.
export function setChange(path, text) {
  for (const earlier of changes.keys()) if (isWithin(earlier, path)) changes.delete(earlier);
  if (text !== null) changes.set(path, text);
}

export function setChanges(others) {
  const entries = [...others];
  changes.clear();
  for (const [path, text] of entries) changes.set(path, text);
}

export const storeChanges = () => sessionStorage.setItem("changes", JSON.stringify([...changes]));

// Where the file changes a value that the page changed too, or the type of its section, the file wins.
export function stillOwn(before, after) {
  const at = (data, path) => JSON.stringify(path.split(".").reduce((inner, key) => inner?.[key], data));
  const differs = (path) => at(before, path) !== at(after, path);
  const sections = (path) => path.split(".").map((_, depth, keys) => keys.slice(0, depth).join(".")).slice(1);
  const lost = [...changes.keys()].filter((path) => differs(path) || sections(path).some((own) => differs(`${own}.type`)));
  return [...changes].filter(([path]) => !lost.some((section) => isWithin(path, section)));
}

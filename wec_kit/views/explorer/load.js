// A widget is sent as one text, and has no address from which to import its other modules. So each is given one here.

/** Import the last of `sources`, which are texts by file name. Each may import only those before it. */
export function load(sources) {
  const addresses = new Map();
  let address;
  for (const [name, text] of Object.entries(sources)) {
    let source = text;
    for (const [file, known] of addresses) source = source.replaceAll(`"./${file}"`, `"${known}"`);
    address = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
    addresses.set(name, address);
  }
  return import(address).finally(() => addresses.forEach((each) => URL.revokeObjectURL(each)));
}

// biome-ignore-all lint/suspicious/noControlCharactersInRegex: The escape character is what these look for.

// A control sequence, such as a colour or a move of the cursor, or the choice of characters that `tput sgr0` makes.
const WHOLE = /\x1b(?:\[[0-?]{0,64}[@-~]|\(B)/g;
const BEGUN = /\x1b(?:\[[0-?]{0,64}|\()?$/;

/** Drops terminal escape codes, even across chunks. A number with a colour code on it would be read as text. */
export function terminalCodeRemover(): (text: string, last: boolean) => string {
  let held = "";
  return (text, last) => {
    const all = held + text;
    if (!all.includes("\x1b")) return all;
    held = last ? "" : (BEGUN.exec(all)?.[0] ?? "");
    return all.slice(0, all.length - held.length).replace(WHOLE, "");
  };
}

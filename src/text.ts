/** Upper-case hex digits with no prefix. */
export function hex(value: number, digits = 2): string {
  return value.toString(16).toUpperCase().padStart(digits, "0");
}

const HEX_PAIRS = Array.from({ length: 256 }, (_, byte) => hex(byte));

export function hexOfBytes(bytes: Uint8Array): string {
  return bytes.reduce((text, byte) => text + HEX_PAIRS[byte], "");
}

/** Text to bytes, one byte a character (Latin-1). */
export function bytesOf(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

export function textOf(bytes: Iterable<number>): string {
  let text = "";
  for (const byte of bytes) text += String.fromCharCode(byte);
  return text;
}

/** Shows wire text safely: anything but printable ASCII becomes an escape. */
export function printable(text: string): string {
  const named: Record<string, string> = { "\r": "\\r", "\n": "\\n", "\\": "\\\\" };
  return text.replace(/[^ -[\]-~]/g, (character) => named[character] ?? `\\x${hex(character.charCodeAt(0))}`);
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** "1 page", "2 pages". */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

/** "sector 1", "sectors 1, 2". */
export function named(noun: string, items: readonly (string | number)[]): string {
  return `${noun}${items.length === 1 ? "" : "s"} ${items.join(", ")}`;
}

/**
 * Shows control characters as escapes, so that a user's text cannot drive a terminal. Tabs and line ends pass.
 * The escapes are JSON's, so JSON keeps its meaning. The last two ranges reverse the direction of what follows.
 */
export function withoutControls(text: string): string {
  return text.replace(
    /(?!\r\n)[^\P{Cc}\t\n]|[\u202A-\u202E\u2066-\u2069]/gu,
    (control) => `\\u${hex(control.charCodeAt(0), 4)}`,
  );
}

/** For what a chip says: line ends and tabs pass, and all else but printable ASCII is shown as an escape. */
export function harmless(text: string): string {
  return text.replaceAll("\r", "").replace(/[^\t\n -~]/g, printable);
}

/** Reads `\r`, `\n`, `\t`, `\\` and `\xNN` in typed text. */
export function unescapeText(text: string): string {
  const named: Record<string, string> = { r: "\r", n: "\n", t: "\t", "\\": "\\" };
  return text.replace(
    /\\(x[\da-fA-F]{2}|[rnt\\])/g,
    (_, code: string) => named[code] ?? String.fromCharCode(Number(`0${code}`)),
  );
}

/** A short name, fit for an address, for a row that only long texts tell from others. It is their FNV-1a hash. */
export function digest(...texts: string[]): string {
  let hash = 0x811c9dc5;
  for (const character of JSON.stringify(texts)) hash = Math.imul(hash ^ (character.codePointAt(0) ?? 0), 0x01000193);
  return (hash >>> 0).toString(36);
}

/** The lines of a settings file that `isKept` accepts. A lone carriage return ends a line too, as it does for managers. */
export function keepLines(text: string, isKept: (line: string) => boolean): string {
  return text
    .split(/\r\n?|\n/)
    .filter(isKept)
    .join('\n');
}

export function withoutLogin(address: string): string {
  return address.replace(/(?<=^|:\/\/)[^/\s]*@/g, '');
}

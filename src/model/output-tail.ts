/** The end of some output, in bounded memory. */
export class OutputTail {
  #chunks: Buffer[] = [];
  #length = 0;

  constructor(private readonly limit: number) {}

  add(bytes: Buffer): void {
    this.#chunks.push(bytes);
    this.#length += bytes.length;
    if (this.#length <= 4 * this.limit) return;
    this.#chunks = [Buffer.from(Buffer.concat(this.#chunks).subarray(-2 * this.limit))];
    this.#length = 2 * this.limit;
  }

  /** `mask` comes before the cut, which could otherwise leave half a secret. */
  text(mask: (text: string) => string): string {
    const text = mask(Buffer.concat(this.#chunks).toString());
    return text.length > this.limit ? `…${text.slice(-this.limit)}` : text;
  }
}

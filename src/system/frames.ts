/** A frame is a type (1 byte), a number (4), the length of its body (4) and the body. */
const HEADER_SIZE = 9;

export interface Frame {
  readonly type: string;
  readonly id: number;
  readonly body: Buffer;
}

export function encodeFrame(type: string, id: number, body: Buffer | string = ''): Buffer {
  const header = Buffer.alloc(HEADER_SIZE, type);
  header.writeUInt32BE(id, 1);
  header.writeUInt32BE(Buffer.byteLength(body), 5);
  return Buffer.concat([header, typeof body === 'string' ? Buffer.from(body) : body]);
}

/** Cuts a stream of bytes into frames. */
export class FrameReader {
  #rest: Buffer = Buffer.alloc(0);

  constructor(private readonly maxSize: number) {}

  /** The frames that these bytes complete. Undefined if one is larger than `maxSize`, and so is no frame at all. */
  read(bytes: Buffer): Frame[] | undefined {
    const frames: Frame[] = [];
    let rest = this.#rest.length === 0 ? bytes : Buffer.concat([this.#rest, bytes]);
    while (rest.length >= HEADER_SIZE) {
      const end = HEADER_SIZE + rest.readUInt32BE(5);
      if (end > this.maxSize) return undefined;
      if (rest.length < end) break;
      frames.push({
        type: rest.toString('latin1', 0, 1),
        id: rest.readUInt32BE(1),
        body: rest.subarray(HEADER_SIZE, end),
      });
      rest = rest.subarray(end);
    }
    this.#rest = rest;
    return frames;
  }
}

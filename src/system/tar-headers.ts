const BLOCK = 512;
const NAME_BYTES = 100;
/** The largest id, and the largest size or time, that fit a plain tar header. tar-stream clamps a larger id. */
const MAX_PLAIN_ID = 0o777777;
const MAX_PLAIN_NUMBER = 0o77777777777;
const TYPE_FLAGS = { file: '0', symlink: '2', directory: '5', records: 'x' };

export const END_OF_ARCHIVE = Buffer.alloc(2 * BLOCK);

interface Owner {
  readonly uid?: number;
  readonly gid?: number;
}

export interface TarMember {
  readonly type: keyof typeof TYPE_FLAGS;
  readonly name: string;
  readonly mode: number;
  readonly owner: Owner;
  readonly time: Date;
  /** Whether to keep the fraction of a second. */
  readonly hasExactTime?: boolean;
  readonly size?: number;
  readonly target?: string;
}

/** The fields of a tar-stream header that name an owner. */
export function ownedBy({ uid = 0, gid = 0 }: Owner = {}): { uid: number; gid: number; pax?: Record<string, string> } {
  return { uid, gid, pax: Math.max(uid, gid) > MAX_PLAIN_ID ? { uid: String(uid), gid: String(gid) } : undefined };
}

/**
 * What goes before a member's bytes: a plain header, after an extended (pax) one for what does not fit. This is for
 * whole projects, where tar-stream's stream for each member takes longer than reading the files.
 */
export function headerOf(member: TarMember): Buffer {
  const { name, target = '', size = 0, time, hasExactTime, owner } = member;
  const seconds = time.getTime() / 1000;
  const records = { ...ownedBy(owner).pax };
  if (Buffer.byteLength(name) > NAME_BYTES) records.path = name;
  if (Buffer.byteLength(target) > NAME_BYTES) records.linkpath = target;
  if (size > MAX_PLAIN_NUMBER) records.size = String(size);
  if (hasExactTime || seconds < 0 || seconds > MAX_PLAIN_NUMBER) records.mtime = seconds.toFixed(3);
  const text = Buffer.from(Object.entries(records).map(recordOf).join(''));
  if (text.length === 0) return plainHeader(member);
  const extended = plainHeader({ ...member, type: 'records', size: text.length });
  return Buffer.concat([extended, text, paddingAfter(text.length), plainHeader(member)]);
}

export function paddingAfter(size: number): Buffer {
  return END_OF_ARCHIVE.subarray(0, (BLOCK - (size % BLOCK)) % BLOCK);
}

/** A record begins with its own length, digits included. */
function recordOf([key, value]: [string, string]): string {
  const rest = ` ${key}=${value}\n`;
  const length = Buffer.byteLength(rest);
  return `${length + String(length + String(length).length).length}${rest}`;
}

/** The offsets are those of POSIX's ustar format. */
function plainHeader({ type, name, mode, owner, time, size = 0, target = '' }: TarMember): Buffer {
  const block = Buffer.allocUnsafe(BLOCK).fill(0);
  const octal = (value: number, digits: number): string =>
    `${Math.min(Math.max(value, 0), 8 ** digits - 1)
      .toString(8)
      .padStart(digits, '0')}\0`;
  const numbers = [mode, owner.uid ?? 0, owner.gid ?? 0].map((value) => octal(value, 7));
  block.write(name, 0, NAME_BYTES);
  block.write(numbers.join('') + octal(size, 11) + octal(Math.floor(time.getTime() / 1000), 11), 100);
  // The checksum counts its own field as spaces.
  block.write(' '.repeat(8) + TYPE_FLAGS[type], 148);
  block.write(target, 157, NAME_BYTES);
  block.write('ustar\u000000', 257);
  let checksum = 0;
  for (let index = 0; index < BLOCK; index++) checksum += block[index] ?? 0;
  block.write(octal(checksum, 6), 148);
  return block;
}

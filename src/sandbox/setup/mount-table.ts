import { isWithin } from '../../system/paths.js';

interface MountEntry {
  readonly id: string;
  readonly parent: string;
  readonly point: string;
  readonly isReadOnly: boolean;
}

/** A container's mounts, as the kernel lists them in /proc/self/mountinfo. */
export class MountTable {
  readonly #entries: readonly MountEntry[];

  constructor(text: string) {
    this.#entries = text.split('\n').map((line) => {
      const [id = '', parent = '', , , escaped = '', options = ''] = line.split(' ');
      const point = escaped.replace(/\\([0-7]{3})/g, (_, code: string) => String.fromCharCode(parseInt(code, 8)));
      return { id, parent, point, isReadOnly: options.split(',').includes('ro') };
    });
  }

  /** Whether a real path is itself a read-only mount, and one that no later mount covers. */
  hasReadOnly(path: string): boolean {
    const onTheWay = this.#entries
      .filter(({ point }) => point !== '' && isWithin(point, path))
      .sort((one, other) => one.point.length - other.point.length);
    // Of two mounts on one parent, a lookup enters the one that is nearer the root, and never comes to the other.
    const innermost = (mount: MountEntry): MountEntry => {
      const child = onTheWay.find((each) => each.parent === mount.id && each !== mount);
      return child ? innermost(child) : mount;
    };
    const seen = onTheWay[0] && innermost(onTheWay[0]);
    return seen?.point === path && seen.isReadOnly;
  }
}

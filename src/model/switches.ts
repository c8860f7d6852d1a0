/** Whether a variable such as `CI` is set to anything but a way of saying no. */
export function isOn(value: string | undefined): boolean {
  return value !== undefined && !/^(|0|false|no|off)$/i.test(value);
}

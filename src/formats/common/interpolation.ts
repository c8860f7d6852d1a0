// `$NAME` and `${NAME:-default}`, as Compose files and `.env` files have them.

const MAX_NESTING = 32;
const MAX_LENGTH = 1_000_000;

export interface Substitutions {
  valueOf(name: string): string | undefined;
  /** Hears of a variable that has no value and no default, and so gives nothing. */
  unset(name: string): void;
  fail(problem: string, hint?: string): never;
}

/** Only the branch that counts is looked at, so `valueOf` hears of exactly the variables that have a say. */
export function interpolate(template: string, variables: Substitutions, depth = 0): string {
  if (!template.includes('$')) return template;
  if (depth > MAX_NESTING) variables.fail(`nests variables more than ${MAX_NESTING} deep`);
  const reference = /\$(?:\$|([a-z_]\w*)|\{(?:([a-z_]\w*)(\}|:?[-+?]))?)/gi;
  let result = '';
  let position = 0;
  for (let match = reference.exec(template); match; match = reference.exec(template)) {
    const [whole, bareName, name = bareName, operator = '}'] = match;
    result += template.slice(position, match.index);
    position = reference.lastIndex;
    if (whole === '$$') result += '$';
    else if (name === undefined) malformed(variables);
    else if (operator === '}') result += plainValue(name, variables);
    else {
      const end = closingBrace(template, position) ?? malformed(variables);
      result += choose(name, operator, template.slice(position, end), variables, depth + 1);
      position = reference.lastIndex = end + 1;
    }
    if (result.length > MAX_LENGTH) variables.fail(`expands to more than ${MAX_LENGTH} characters`);
  }
  return result + template.slice(position);
}

function malformed(variables: Substitutions): never {
  variables.fail('has a `${` that is not of the form `${NAME}` or `${NAME:-default}`', 'Write `$$` for a dollar sign.');
}

function plainValue(name: string, variables: Substitutions): string {
  const value = variables.valueOf(name);
  if (value === undefined) variables.unset(name);
  return value ?? '';
}

function choose(name: string, operator: string, argument: string, variables: Substitutions, depth: number): string {
  const value = variables.valueOf(name);
  const isSet = value !== undefined && !(value === '' && operator.startsWith(':'));
  if (operator.endsWith('+')) return isSet ? interpolate(argument, variables, depth) : '';
  if (isSet) return value;
  if (operator.endsWith('-')) return interpolate(argument, variables, depth);
  // The reason stays as it is written, or a file could have any variable printed.
  return variables.fail(`needs the variable ${name}${argument && `: ${argument}`}`);
}

/** Braces pair up within a line. Where they do not, Compose takes the line's last one. */
function closingBrace(template: string, start: number): number | undefined {
  let open = 1;
  let last: number | undefined;
  for (let index = start; index < template.length && template[index] !== '\n' && open > 0; index++) {
    if (template[index] === '{') open++;
    if (template[index] === '}') [open, last] = [open - 1, index];
  }
  return last;
}

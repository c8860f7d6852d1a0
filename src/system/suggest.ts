import { distance } from 'fastest-levenshtein';

/** A "did you mean" sentence, if one of the candidates is close enough to be a typo. `kind` goes before its name. */
export function suggest(name: string, candidates: Iterable<string>, kind = ''): string | undefined {
  let best: string | undefined;
  let bestDistance = name.length < 4 ? 2 : Math.max(3, name.length / 3);
  for (const candidate of candidates) {
    const candidateDistance = distance(name.toLowerCase(), candidate.toLowerCase());
    if (candidateDistance < bestDistance) [best, bestDistance] = [candidate, candidateDistance];
  }
  return best === undefined ? undefined : `Did you mean ${kind}\`${best}\`?`;
}

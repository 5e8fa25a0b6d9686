const RANGE = /^(\*|[a-z]{1,8}(?:-[a-z\d]{1,8}){0,7})(?:[ \t]*;[ \t]*q=(0(?:\.\d{0,3})?|1(?:\.0{0,3})?))?$/i;

const languageOf = (tag: string): string => tag.split('-', 1)[0];

/** Returns the header's ranges, the most wanted first. A malformed one is left out, and so is one with `q=0`. */
function rangesOf(header: string): string[] {
  return header
    .split(',')
    .flatMap((item) => {
      const [, range, weight = '1'] = RANGE.exec(item.trim()) ?? [];
      return range && Number(weight) > 0 ? [{ range, weight: Number(weight) }] : [];
    })
    .sort((a, b) => b.weight - a.weight)
    .map(({ range }) => range);
}

function canonical(tag: string): string | undefined {
  try {
    return new Intl.Locale(tag).baseName;
  } catch {
    return undefined;
  }
}

/**
 * Returns the most wanted locale of an `Accept-Language` header that has messages. `undefined` leaves the choice to the
 * validator.
 *
 * @param bundles the keys of the option `messages`, such as `de`, `pt-BR` or `zhTW`
 */
export function chooseLocale(header: string, bundles: readonly string[]): string | undefined {
  const offered = [...bundles, 'en'].flatMap(
    (name) => canonical(name.replace(/_|(?<=^[a-z]{2,3})(?=[A-Z]{2}$)/g, '-')) ?? [],
  );
  for (const range of rangesOf(header)) {
    if (range === '*') return undefined;
    const related = offered.filter((name) => languageOf(name) === languageOf(range.toLowerCase()));
    if (related.length === 0) continue;
    // `de-AT` keeps its own way of writing numbers, while `pt` makes do with `pt-BR`.
    const tag = canonical(range);
    return tag && related.some((name) => `${tag}-`.startsWith(`${name}-`)) ? tag : related[0];
  }
  return undefined;
}

import type { Segment } from './context';

/** Parses `'lines[1].sku'` into `['lines', 1, 'sku']`, and notes for each segment whether it stood in brackets. */
function parsePath(path: string | readonly Segment[]): { key: Segment; element: boolean }[] {
  if (typeof path !== 'string') return path.map((key) => ({ key, element: typeof key === 'number' }));
  return [...path.matchAll(/\[([^[\]]*)\]|[^.[\]]+/g)].map(([text, inner]: (string | undefined)[]) =>
    inner === undefined
      ? { key: text as string, element: false }
      : { key: /^(0|[1-9]\d{0,14})$/.test(inner) ? Number(inner) : inner, element: true },
  );
}

/** A path is a place in an object graph, as a chain back to the root. The root itself is `undefined`. */
export interface Path {
  readonly parent: Path | undefined;
  readonly key: Segment;
  /** The key is an index or a key of a collection, not a property. */
  readonly element: boolean;
}

export function extendPath(base: Path | undefined, relative: string | readonly Segment[]): Path | undefined {
  return parsePath(relative).reduce<Path | undefined>((parent, link) => ({ parent, ...link }), base);
}

function linksOf(path: Path | undefined): Path[] {
  const links: Path[] = [];
  for (let link = path; link; link = link.parent) links.push(link);
  return links.reverse();
}

export function joinPaths(base: Path | undefined, relative: Path | undefined): Path | undefined {
  return base ? linksOf(relative).reduce((parent, { key, element }) => ({ parent, key, element }), base) : relative;
}

export function segmentsOf(path: Path | undefined): Segment[] {
  return linksOf(path).map((link) => link.key);
}

/** Returns the segments without the positions and the keys of collections. */
export function propertiesOf(path: Path | undefined): Segment[] {
  return linksOf(path).flatMap(({ key, element }) => (element ? [] : key));
}

export function formatPath(path: Path | undefined): string {
  let text = '';
  for (const { key, element, parent } of linksOf(path)) text += element ? `[${key}]` : parent ? `.${key}` : key;
  return text;
}

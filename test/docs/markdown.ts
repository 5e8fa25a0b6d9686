import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';

export interface Block {
  /** The line of the opening fence. */
  readonly line: number;
  readonly code: string;
}

const FENCED = /^( *)(`{3,}|~{3,}) *(\w*).*\n([^]*?)^ *\2 *$/gm;

export function pagesIn(root: string): string[] {
  const docs = readdirSync(join(root, 'docs'), { recursive: true, encoding: 'utf8' }).sort();
  return [
    'README.md',
    'CONTRIBUTING.md',
    ...docs.filter((name) => name.endsWith('.md')).map((name) => join('docs', name)),
  ];
}

export const read = (file: string): string => readFileSync(file, 'utf8').replaceAll('\r\n', '\n');

export function typeScriptBlocks(markdown: string): Block[] {
  return [...markdown.matchAll(FENCED)]
    .filter(([, , , language]) => language === 'ts' || language === 'typescript')
    .map(({ index, 1: indent, 4: code }) => ({
      line: markdown.slice(0, index).split('\n').length,
      code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
    }));
}

/** The anchors that GitHub gives to the headings. */
function anchorsOf(markdown: string): Set<string> {
  const anchors = new Set<string>();
  for (const [, heading] of markdown.replace(FENCED, '').matchAll(/^#+ +(.*)$/gm)) {
    const slug = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let count = 1; anchors.has(anchor); count++) anchor = `${slug}-${count}`;
    anchors.add(anchor);
  }
  return anchors;
}

/** The relative links of a page whose file or heading does not exist. */
export function brokenLinks(page: string): string[] {
  const prose = read(page)
    .replace(FENCED, '')
    .replace(/(`+)[^]*?\1/g, '');
  return [...prose.matchAll(/\]\(([^\s)]+)|^\[[^\]^]+\]: +(\S+)/gm)]
    .map(([, inline, reference]) => inline ?? reference)
    .filter((link) => !/^[a-z]+:/.test(link))
    .filter((link) => {
      const [path, anchor] = link.split('#').map(decodeURIComponent);
      const file = path ? join(dirname(page), path) : page;
      return !existsSync(file) || (!!anchor && file.endsWith('.md') && !anchorsOf(read(file)).has(anchor));
    });
}

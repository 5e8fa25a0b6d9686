type Results = ReadonlyMap<string, ReadonlyMap<string, number>>;

interface Panel {
  readonly race: string;
  /** The first is the baseline. */
  readonly contenders: readonly string[];
}

const OURS = 'typeorm-constraints';
const WRITERS = ['bare TypeORM', OURS, 'class-validator and a query per key'];

const PANELS: readonly Panel[] = [
  { race: 'save of one row', contenders: WRITERS },
  { race: 'save of one row, with 1 ms of latency', contenders: WRITERS },
  { race: 'save of 1,000 rows', contenders: WRITERS },
  { race: 'validateSync, a valid object', contenders: ['hand-written', OURS, 'arktype', 'zod', 'class-validator'] },
];

const [WIDTH, MARGIN, LABELS, LONGEST_BAR, LINE] = [720, 20, 250, 370, 22];

const STYLE = `
    text { font: 13px system-ui, sans-serif; fill: #1f2328 }
    .title, .ours text { font-weight: 600 }
    .note { fill: #59636e }
    .paper { fill: #fff }
    g rect { fill: #afb8c1 }
    .ours rect { fill: #0969da }
    @media (prefers-color-scheme: dark) {
      text { fill: #e6edf3 }
      .note { fill: #9198a1 }
      .paper { fill: #0d1117 }
      g rect { fill: #59636e }
      .ours rect { fill: #4493f8 }
    }`;

function ratioOf(results: Results, race: string, contender: string): number {
  const ratio = results.get(race)?.get(contender);
  if (ratio === undefined) throw new Error(`The chart needs "${contender}" in the race "${race}".`);
  return ratio;
}

function bar(name: string, ratio: number, largest: number, y: number): string {
  const length = Math.max(2, Math.round((LONGEST_BAR * ratio) / largest));
  const x = MARGIN + LABELS;
  return (
    `<g${name === OURS ? ' class="ours"' : ''}><text x="${MARGIN}" y="${y}">${name}</text>` +
    `<rect x="${x}" y="${y - 12}" width="${length}" height="15" rx="2"/>` +
    `<text x="${x + length + 6}" y="${y}">${ratio.toFixed(ratio < 10 ? 2 : 0)}×</text></g>`
  );
}

/** Draws the headline races as an SVG picture, for light and dark pages. */
export function drawChart(results: Results): string {
  let y = MARGIN + 10;
  const note = 'Time as a multiple of the first bar. Shorter is better. Each group has its own scale.';
  const parts = [`<text class="note" x="${MARGIN}" y="${y}">${note}</text>`];
  for (const { race, contenders } of PANELS) {
    parts.push(`<text class="title" x="${MARGIN}" y="${(y += 1.5 * LINE)}">${race}</text>`);
    const ratios = contenders.map((name) => ratioOf(results, race, name));
    contenders.forEach((name, at) => parts.push(bar(name, ratios[at], Math.max(...ratios), (y += LINE))));
  }
  const height = y + MARGIN;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">
  <title>The speed of ${OURS} and its peers</title>
  <style>${STYLE}
  </style>
  <rect class="paper" width="${WIDTH}" height="${height}"/>
  ${parts.join('\n  ')}
</svg>
`;
}

import { hasFixedIds } from './programs';
import type { Program } from './programs';
import type { Outcome } from './run';
import { FIRST_GENERATED_ID } from './schema';
import { snapshot } from './trace';
import type { Aspect } from './trace';

export interface Difference {
  readonly kind: Aspect | 'rolled-back writes stored' | 'transactions left open' | 'hangs';
  readonly detail: string;
}

/** The lines of text for each aspect. Where ids depend on timing, a generated one is replaced by its row's name. */
function linesOf({ trace, tables }: Outcome, fixedIds: boolean): Map<Aspect, string[]> {
  const names = new Map([...tables.item, ...tables.part].map(({ id, name }) => [id, name]));
  const rename = (key: string, value: any) =>
    /^id$|Id$/.test(key) && value >= FIRST_GENERATED_ID ? `id of ${names.get(value) ?? 'no row'}` : value;
  const print = (value: unknown) => JSON.stringify(value, fixedIds ? undefined : rename);

  const rows = Object.entries(tables).flatMap(([table, all]) => all.map((row) => `${table} ${print(snapshot(row))}`));
  const lines = new Map<Aspect, string[]>([['rows', rows.sort()]]);
  const add = (aspect: Aspect, line: string) => lines.set(aspect, [...(lines.get(aspect) ?? []), line]);
  for (const [at, { facts, ordered }] of trace.stretches.entries()) {
    const printed = facts.map(([aspect, value]) => [aspect, `${at}: ${print(value)}`] as const);
    for (const [aspect, line] of ordered ? printed : printed.sort()) add(aspect, line);
    const events = facts.map(([aspect]) => aspect).filter((aspect) => aspect.endsWith('events'));
    if (ordered) add('order of events', `${at}: ${events.map((aspect) => aspect[0]).join('')}`);
  }
  // The queries of one write overlap: those of its rows' listeners, and on TypeORM 0.3 its own.
  lines.get('queries')?.sort();
  return lines;
}

function without(lines: string[], others: string[]): string[] {
  const left = [...others];
  return lines.filter((line) => !left.includes(line) || !left.splice(left.indexOf(line), 1));
}

function contrast(bare: string[], validated: string[]): string {
  const only = [without(bare, validated), without(validated, bare)];
  const [missing, extra] = only.flat().length > 0 ? only : [bare, validated];
  return [...missing.map((line) => `  bare      ${line}`), ...extra.map((line) => `  validated ${line}`)].join('\n');
}

/** The rows that carry the tag of a write that was rolled back. This needs no other run to compare with. */
export function leaksOf({ tables, undone }: Outcome): object[] {
  return Object.values(tables)
    .flat()
    .filter(({ note }) => undone.has(note?.split(' ')[0]));
}

export function compare(program: Program, bare: Outcome, validated: Outcome): Difference[] {
  if (validated.hung) return [{ kind: 'hangs', detail: `It ended ${validated.trace.stretches.length} stretches.` }];
  const [expected, actual] = [bare, validated].map((outcome) => linesOf(outcome, hasFixedIds(program.steps)));
  const differences: Difference[] = [];
  const leaks = leaksOf(validated);
  if (leaks.length > 0) differences.push({ kind: 'rolled-back writes stored', detail: JSON.stringify(leaks) });
  if (validated.transactionsLeft > 0) differences.push({ kind: 'transactions left open', detail: '' });
  for (const kind of new Set([...expected.keys(), ...actual.keys()])) {
    const [wanted, found] = [expected.get(kind) ?? [], actual.get(kind) ?? []];
    if (wanted.join('\n') !== found.join('\n')) differences.push({ kind, detail: contrast(wanted, found) });
  }
  // Other events are in another order too, which says nothing new.
  const hasOtherEvents = differences.some(({ kind }) => /^\w+ events$/.test(kind));
  return differences.filter(({ kind }) => kind !== 'order of events' || !hasOtherEvents);
}

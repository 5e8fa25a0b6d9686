import type { Program, Step, Write } from './programs';

function* smallerLists<T>(list: T[], smaller: (item: T) => Iterable<T>): Iterable<T[]> {
  for (const at of list.keys()) yield list.filter((_, other) => other !== at);
  for (const at of list.keys()) {
    for (const item of smaller(list[at])) yield list.map((old, other) => (other === at ? item : old));
  }
}

function* smallerWrites(write: Write): Iterable<Write> {
  for (const fields of smallerLists(write.fields, () => [])) yield { ...write, fields };
}

function* smallerSteps(step: Step): Iterable<Step> {
  if ('kind' in step) return yield* smallerWrites(step);
  if ('together' in step) {
    for (const together of smallerLists(step.together, smallerWrites)) yield { ...step, together };
    return;
  }
  for (const steps of smallerLists(step.steps, smallerSteps)) yield { ...step, steps };
  for (const earlier of smallerLists(step.earlier, smallerWrites)) yield { ...step, earlier };
  for (const unfinished of smallerLists(step.unfinished, smallerWrites)) {
    if (step.ending !== 'reject' || unfinished.some(({ fault }) => fault)) yield { ...step, unfinished };
  }
}

/** Takes steps, writes and fields out of a program for as long as it still fails. */
export async function shrink(program: Program, fails: (program: Program) => Promise<boolean>): Promise<Program> {
  const candidates = [...smallerLists(program.steps, smallerSteps)].map((steps) => ({ ...program, steps }));
  if (program.listeners !== 'sync') candidates.push({ ...program, listeners: 'sync' });
  for (const candidate of candidates) if (await fails(candidate)) return shrink(candidate, fails);
  return program;
}

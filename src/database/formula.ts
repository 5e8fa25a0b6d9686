export type Comparison = '=' | '<' | '<=' | '>' | '>=';

/** A test of one column, which a null in any column that it reads passes. */
export type ValueTest = { readonly column: string } & (
  | { readonly is: 'bound'; readonly comparison: Comparison; readonly number: string }
  /** The size is that of `Size`: code points, items or bytes. */
  | { readonly is: 'size'; readonly comparison: Comparison; readonly count: number }
  | { readonly is: 'compared'; readonly comparison: Comparison; readonly other: string }
  | { readonly is: 'among'; readonly values: readonly string[]; readonly negated: boolean }
  /** The pattern is in the dialect's own language. */
  | { readonly is: 'matching'; readonly pattern: string }
  | { readonly is: 'finite' }
  | { readonly is: 'rounded'; readonly places: number }
  | { readonly is: 'multiple'; readonly of: string }
);

/** What a check demands of a row. */
export type Formula =
  | boolean
  | ValueTest
  | { readonly is: 'null' | 'present'; readonly column: string }
  | { readonly is: 'one present'; readonly columns: readonly string[] }
  | { readonly is: 'failing'; readonly of: Formula }
  | { readonly is: 'all' | 'any'; readonly of: readonly Formula[] };

function join(is: 'all' | 'any', formulas: readonly Formula[]): Formula {
  const neutral = is === 'all';
  const of = formulas
    .flatMap((each) => (typeof each === 'object' && each.is === is ? each.of : each))
    .filter((each) => each !== neutral);
  if (of.includes(!neutral)) return !neutral;
  return of.length > 1 ? { is, of } : (of[0] ?? neutral);
}

export const allOf = (...formulas: Formula[]): Formula => join('all', formulas);
export const anyOf = (...formulas: Formula[]): Formula => join('any', formulas);
export const failing = (of: Formula): Formula => (typeof of === 'boolean' ? !of : { is: 'failing', of });

/** Tells whether the formula is sure to pass a row with a null in the column, which all its value tests read. */
export function passesNull(formula: Formula, column: string): boolean {
  if (typeof formula === 'boolean') return formula;
  if (formula.is === 'all') return formula.of.every((each) => passesNull(each, column));
  if (formula.is === 'any') return formula.of.some((each) => passesNull(each, column));
  return 'column' in formula && formula.is !== 'present' && formula.column === column;
}

export function columnsInFormula(formula: Formula): string[] {
  if (typeof formula === 'boolean') return [];
  if ('column' in formula) return formula.is === 'compared' ? [formula.column, formula.other] : [formula.column];
  if ('columns' in formula) return [...formula.columns];
  return [...new Set([formula.of].flat().flatMap(columnsInFormula))];
}

/** Leaves out the tests for NaN and infinity, as someone would who wrote the check by hand. */
export function withoutFinite(formula: Formula): Formula {
  if (typeof formula === 'boolean') return formula;
  if (formula.is === 'all' || formula.is === 'any') return join(formula.is, formula.of.map(withoutFinite));
  return formula.is === 'finite' || formula;
}

import { AtLeastOneOf, ExactlyOneOf } from '../../constraints/alternatives';
import { GreaterThanProperty, LessThanProperty } from '../../constraints/compare';
import { EqualsProperty } from '../../constraints/cross-field';
import { Null } from '../../constraints/presence';
import { allOf, anyOf, failing, passesNull } from '../../database/formula';
import type { Comparison, Formula } from '../../database/formula';
import type { SchemaObjects } from '../../database/schema-objects';
import type { Column, Table } from '../../database/table';
import { isMadeBy } from '../../model/spec';
import type { JudgeOf, Spec } from '../../model/spec';
import type { PlacedRule } from '../entities/entity-rules';
import { fieldOf } from '../entities/fields';
import type { Field } from '../entities/fields';
import { demandOfValue, isNumber, wrongType } from './value-rules';
import type { Demand, Operand } from './value-rules';

/** Turns a rule into the formula of a check, or tells why there is none. */

export interface Site {
  readonly placed: PlacedRule;
  readonly table: Table;
  readonly objects: SchemaObjects;
}

/** A rule on a property says one thing of a value, and another of null. */
interface Cases extends Demand {
  readonly ifNull: Formula;
}

export const UNSAYABLE = 'SQL cannot say it';
const OVERRIDDEN = 'it is overridden';

export function operandOf({ table, objects }: Site, { columns: [source], kind }: Field): Operand {
  const column = table.columns.get(source.databaseName) as Column;
  // TypeORM packs a list or an object into the text of such a column.
  if (source.type === 'simple-json') return { column, objects, kind: 'json' };
  const isPacked = kind !== 'column' || source.type === 'simple-array';
  return { column, objects, kind: isPacked ? 'other' : objects.kindOf(column) };
}

const operandNamed = (site: Site, name: unknown): Operand =>
  operandOf(site, fieldOf(site.placed.container.metadata, site.placed.container.prefix, name as string));

/** JSON has a null of its own, which is read back as any other. */
const hasOwnNull = ({ kind }: Operand): boolean => kind === 'json';

const isNull = ({ column }: Operand): Formula => !column.notNull && { is: 'null', column: column.name };
const isPresent = ({ column }: Operand): Formula => column.notNull || { is: 'present', column: column.name };

function equals(own: Operand, other: Operand): Cases | string {
  if (['other', 'json', 'padded', 'list', 'bytes'].includes(own.kind)) return wrongType(own);
  const isAlike = own.column.typeName === other.column.typeName || (own.kind === 'text' && other.kind === 'text');
  if (!isAlike || own.kind !== other.kind) return 'its two columns have different types';
  const test: Formula = { is: 'compared', column: own.column.name, comparison: '=', other: other.column.name };
  // To SQL, 1.0 is 1.00, and NaN is itself.
  return { formula: allOf(isPresent(other), test), ifNull: isNull(other), isExact: !isNumber(own) };
}

function ordered(own: Operand, other: Operand, comparison: Comparison): Cases | string {
  const isExactNumber = ({ kind }: Operand): boolean => kind === 'integer' || kind === 'decimal';
  const isTime = ['date', 'time', 'moment', 'instant'].includes(own.kind);
  if (!isTime && !isNumber(own)) return wrongType(own);
  // SQL would convert one of them in another way than the rule does.
  if (own.column.typeName !== other.column.typeName && !(isExactNumber(own) && isExactNumber(other)))
    return 'its two columns have different types';
  const formula: Formula = { is: 'compared', column: own.column.name, comparison, other: other.column.name };
  return { formula, ifNull: true, isExact: own.kind === 'integer' && other.kind === 'integer' };
}

function composed(site: Site, own: Operand, { parts, mode }: JudgeOf<'composition'>): Cases | string {
  const all = parts.map((part) => casesOf(site, own, part, mode !== 'none'));
  // To leave a part out of `all` or `none` only accepts more. A part of `none` must not, or its negation would refuse more.
  const said = all.filter((each): each is Cases => typeof each !== 'string' && (mode !== 'none' || each.isExact));
  if (said.length < (mode === 'any' ? parts.length : 1))
    return all.find((each) => typeof each === 'string') ?? UNSAYABLE;
  const join = (formulas: Formula[]): Formula =>
    mode === 'any' ? anyOf(...formulas) : allOf(...(mode === 'all' ? formulas : formulas.map(failing)));
  return {
    formula: join(said.map(({ formula }) => formula)),
    ifNull: join(said.map(({ ifNull }) => ifNull)),
    isExact: said.length === parts.length && said.every(({ isExact }) => isExact),
  };
}

function builtInCases(site: Site, own: Operand, spec: Spec): Cases | string {
  if (isMadeBy(spec, EqualsProperty)) return equals(own, operandNamed(site, spec.params.property));
  const sign = isMadeBy(spec, GreaterThanProperty) ? '>' : isMadeBy(spec, LessThanProperty) && '<';
  if (sign) return ordered(own, operandNamed(site, spec.params.property), spec.params.inclusive ? `${sign}=` : sign);
  const demand = demandOfValue(spec, own) ?? UNSAYABLE;
  if (typeof demand === 'string') return demand;
  return { ...demand, ifNull: isMadeBy(spec, Null), isExact: demand.isExact && !hasOwnNull(own) };
}

/** @param ifSkipped the result for null of a rule that does not look at null */
function casesOf(site: Site, own: Operand, spec: Spec, ifSkipped = true): Cases | string {
  const { judge } = spec;
  if (spec.options.when) return 'it has a "when"';
  if (spec.isOverridden) return OVERRIDDEN;
  const cases = judge.type === 'composition' ? composed(site, own, judge) : builtInCases(site, own, spec);
  return typeof cases === 'string' || spec.nulls ? cases : { ...cases, ifNull: ifSkipped };
}

function ofProperty(site: Site, own: Operand, spec: Spec): Demand | string {
  const cases = casesOf(site, own, spec);
  if (typeof cases === 'string') return cases;
  const { formula, ifNull, isExact } = cases;
  if (own.column.notNull || (ifNull === true && passesNull(formula, own.column.name))) return { formula, isExact };
  if (ifNull === true) return { formula: anyOf(isNull(own), formula), isExact };
  return { formula: anyOf(allOf(isNull(own), ifNull), allOf(isPresent(own), formula)), isExact };
}

function ofClass(site: Site, spec: Spec): Demand | string {
  const isOne = isMadeBy(spec, ExactlyOneOf);
  if (!isOne && !isMadeBy(spec, AtLeastOneOf)) return UNSAYABLE;
  if (spec.isOverridden) return OVERRIDDEN;
  const operands = (spec.params.properties as string[]).map((name) => operandNamed(site, name));
  const columns = operands.map(({ column }) => column.name);
  const formula: Formula = isOne ? { is: 'one present', columns } : anyOf(...operands.map(isPresent));
  return { formula, isExact: !operands.some(hasOwnNull) };
}

/** Every input of the rule must be a property with a column. */
export function demandOf(site: Site): Demand | string {
  const { field, rule, inputs } = site.placed;
  if (inputs === 'all') return UNSAYABLE;
  return field ? ofProperty(site, operandOf(site, field), rule.spec) : ofClass(site, rule.spec);
}

import { invalidParameter } from '../../model/definition-error';
import { Default } from '../../model/group';
import type { JsonSchema } from '../../model/json-form';
import { remember } from '../../model/remember';
import type { Rule } from '../../model/rule';
import type { CascadeJudge } from '../../model/spec';
import { nameOf } from '../../model/target';
import type { RuleTarget } from '../../model/target';
import { shapeOf } from '../cascade';
import type { Engine } from '../engine';
import type { PlannedClass } from '../plan';
import type { Step } from '../request';
import { all, any, toSchema } from './combine';
import type { Values } from './combine';
import { valuesOf } from './constraint-values';

const DRAFTS = new Map([
  ['draft-2020-12', { uri: 'https://json-schema.org/draft/2020-12/schema', definitions: '$defs' }],
  ['draft-07', { uri: 'http://json-schema.org/draft-07/schema#', definitions: 'definitions' }],
]);

const orNull = (schema: JsonSchema): Values => ({ schema, nullable: true });

/** Valid data has passed every step, so their order does not matter. A dynamic sequence is sure to hold only `Default`. */
function certainRules(type: PlannedClass, step: Step): Rule[] {
  const { rules, stages = [] } = type.planFor(step);
  const staged =
    typeof stages === 'function' ? type.model.rules.filter((rule) => rule.groups.includes(Default)) : stages;
  return [...rules, ...staged.flat()];
}

/** A document is one schema, with a definition for each class and set of steps that it reaches. */
class Document {
  readonly definitions = new Map<string, JsonSchema>();
  private readonly ids = new Map<unknown, number>();
  private readonly pointers = new Map<string, string>();
  private readonly engine: Engine;
  private readonly partial: boolean;
  private readonly section: string;
  /** It describes values after their cleaners, and not as they are sent. */
  private readonly isClean: boolean;

  constructor(engine: Engine, partial: boolean, section: string, isClean: boolean) {
    this.engine = engine;
    this.partial = partial;
    this.section = section;
    this.isClean = isClean;
  }

  root(target: RuleTarget, steps: readonly Step[]): Record<string, unknown> {
    this.pointers.set(this.keyOf([target, ...steps]), '#');
    return this.objectOf(target, steps);
  }

  private keyOf(parts: readonly unknown[]): string {
    return [...new Set(parts.map((part) => remember(this.ids, part, () => this.ids.size)))].sort().join();
  }

  /** The name is taken before the schema is built, which ends a cycle. */
  private define(parts: readonly unknown[], wanted: string, build: (self: JsonSchema) => JsonSchema): JsonSchema {
    const key = this.keyOf(parts);
    if (!this.pointers.has(key)) {
      const stem = wanted.replace(/\W/g, '_');
      let name = stem;
      for (let count = 2; this.definitions.has(name); count++) name = `${stem}${count}`;
      const $ref = `#/${this.section}/${name}`;
      this.pointers.set(key, $ref);
      this.definitions.set(name, true).set(name, build({ $ref }));
    }
    return { $ref: this.pointers.get(key) };
  }

  private cascadeOf(rule: Rule, steps: readonly Step[]): Values {
    const { target, lists } = shapeOf(rule);
    const ids = (rule.spec.judge as CascadeJudge).takesIds ? [orNull({ type: ['string', 'number'] })] : [];
    if (target === undefined) return orNull({ type: ['object', 'array'] });
    const name = nameOf(target);
    let values = any([orNull(this.define([target, ...steps], name, () => this.objectOf(target, steps))), ...ids]);
    const listOf = (item: Values): Values => orNull({ type: 'array', items: toSchema(item) });
    if (lists === undefined) {
      return orNull(
        this.define([rule, ...steps], `${name}OrList`, (self) => any([values, listOf(orNull(self))]).schema),
      );
    }
    for (let level = 0; level < lists; level++) values = any([listOf(values), ...ids]);
    return values;
  }

  private objectOf(target: RuleTarget, steps: readonly Step[]): Record<string, unknown> {
    const type = this.engine.typeFor(target);
    const { model } = type;
    const certain = new Set(steps.flatMap((step) => certainRules(type, step)));
    const cascades = steps.flatMap((step) => type.planFor(step).cascades);
    const properties = new Map<string, Values[]>();
    const needed = new Set<string>();
    for (const rule of [...model.cleaners, ...model.rules, ...model.cascades]) {
      // Data cannot give what a getter or a method gives.
      if (rule.property === undefined || rule.computed || rule.read) continue;
      const sets = remember(properties, rule.property, () => []);
      const below = cascades.flatMap((cascade) => (cascade.rule === rule ? cascade.request.flat() : []));
      // A cleaner may turn any value but null into one that passes.
      const isOpen = !this.isClean && type.cleaners.has(rule.property);
      if (certain.has(rule)) {
        const values = valuesOf(rule.spec);
        sets.push(isOpen ? { schema: true, nullable: values.nullable } : values);
        if (!values.nullable && !rule.optional) needed.add(rule.property);
      } else if (below.length > 0 && !isOpen && !rule.spec.options.when) sets.push(this.cascadeOf(rule, below));
    }
    const entries = [...properties].map(([name, sets]) => [name, all(sets)] as const);
    const required = entries.filter(([name]) => needed.has(name) && !this.partial && !model.members.has(name));
    return {
      type: 'object',
      properties: Object.fromEntries(entries.map(([name, values]) => [name, toSchema(values)])),
      ...(required.length > 0 && { required: required.map(([name]) => name) }),
    };
  }
}

/** The schema accepts all JSON that passes the steps, and refuses as much of the rest as JSON Schema can. */
export function jsonSchemaOf(
  engine: Engine,
  target: RuleTarget,
  { steps, partial, draft, isClean }: { steps: readonly Step[]; partial: boolean; draft: string; isClean: boolean },
): Record<string, unknown> {
  const dialect = DRAFTS.get(draft);
  if (!dialect) throw invalidParameter('jsonSchema', `"target" must be one of: ${[...DRAFTS.keys()].join(', ')}.`);
  const document = new Document(engine, partial, dialect.definitions, isClean);
  const root = document.root(target, steps);
  const { definitions } = document;
  const schema = {
    $schema: dialect.uri,
    ...root,
    ...(definitions.size > 0 && { [dialect.definitions]: Object.fromEntries(definitions) }),
  };
  // The caller gets a copy, since the schema's parts belong to the constraints.
  return JSON.parse(JSON.stringify(schema)) as Record<string, unknown>;
}

import type { AnyConstraint, ConstraintDescription, GroupOrSequence } from '../../core';
import { remember } from '../../internal';
import type { Judge } from '../nestjs/application';
import { holderOf } from '../nestjs/argument';
import type { Property } from '../nestjs/declarations';
import { SCALARS, isDataClass, shapeForText } from '../nestjs/shape';
import type { Shape } from '../nestjs/shape';
import type { Class } from '../values';
import { refTo } from './document';
import type { Document, SchemaObject } from './document';
import { formatOf, keywordsFor, partsOf, typesIn, widened, withFlaggedBounds } from './keywords';

/** A usage says how one pipe validates. A class has a schema for each usage. */
export interface Usage {
  readonly judge: Judge;
  readonly groups?: readonly GroupOrSequence[];
  readonly partial?: boolean;
}

/** A field is a property or a parameter, with what its rules say in JSON Schema. */
interface Field {
  readonly shape: Shape;
  readonly rules: readonly ConstraintDescription[];
  readonly json: unknown;
  /** It is `undefined` where the class below it is not always validated in the same groups. */
  readonly below: Usage | undefined;
}

export interface Described {
  readonly schema: SchemaObject;
  readonly required: boolean;
}

const SWAGGER_SCHEMA = 'swagger/apiSchema';
const SWAGGER_HIDDEN = 'swagger/apiModelPropertyHidden';

function swaggerNameOf(type: Class): string {
  const given = (Reflect.getOwnMetadata(SWAGGER_SCHEMA, type) ?? []) as { name?: string }[];
  return given.at(-1)?.name ?? type.name;
}

const groupNamesOf = ({ groups = [] }: Usage): string[] => groups.map(({ name }) => name);

function suffixOf(usage: Usage): string {
  const names = groupNamesOf(usage).filter((name, _at, all) => name !== 'Default' || all.length > 1);
  return [...names, usage.partial ? 'Partial' : ''].join('').replace(/[^\w.-]/g, '_');
}

function jsonSchemaOf(type: Class, { judge, groups, partial }: Usage): SchemaObject {
  return judge.validation.schema(type, { groups, partial })['~standard'].jsonSchema.output({ target: 'draft-07' });
}

/** Swagger writes `object` for a type that decorator metadata cannot name, such as `string | null`. */
const isVague = ({ type, properties, additionalProperties }: SchemaObject): boolean =>
  type === undefined || (type === 'object' && !properties && !additionalProperties);

function typeOf({ shape, rules, json }: Field, written: SchemaObject): string | undefined {
  const nameOf = ({ element, lists }: Shape): string | undefined =>
    lists ? 'array' : SCALARS.get(element)?.replace('date', 'string');
  const declared = isVague(written) ? nameOf(shape) : [written.type].flat()[0];
  if (declared) return widened(declared);
  const types = typesIn(json);
  const isTold = types.length < 4 && (written.type === undefined || !types.includes('object'));
  return nameOf(shapeForText(shape, rules)) ?? (isTold ? (types.find((it) => it === 'string') ?? types[0]) : undefined);
}

/** This class writes the schemas of DTOs into a document, on top of those that Swagger has made. */
export class Schemas {
  private readonly components: Record<string, SchemaObject>;
  private readonly written: Readonly<Record<string, SchemaObject | undefined>>;
  private readonly names = new Map<Class, Map<string, string>>();
  private readonly taken = new Set<string>();
  private readonly isVersion30: boolean;

  constructor(document: Document) {
    this.components = (document.components ??= {}).schemas ??= {};
    this.written = { ...this.components };
    this.isVersion30 = document.openapi.startsWith('3.0');
  }

  /** Adds a schema under a name that nothing else has. */
  add(wanted: string, build: (name: string) => SchemaObject, replaces = false): string {
    let name = wanted;
    const isTaken = (): boolean => this.taken.has(name) || (name in this.written && !(replaces && name === wanted));
    for (let count = 2; isTaken(); count++) name = `${wanted}${count}`;
    this.taken.add(name);
    this.components[name] = build(name);
    return name;
  }

  /** Describes each property that a client may set, under the name by which it is sent. */
  propertiesOf(type: Class, usage: Usage, written: (name: string) => SchemaObject | undefined): Map<string, Described> {
    const { properties = {}, required = [] } = jsonSchemaOf(type, usage);
    const hasDefaults = !usage.partial && type.length === 0;
    const defaults = new Map(Object.entries(hasDefaults ? (Reflect.construct(type, []) as object) : {}));
    const describe = ({ name, shape, rules, cascade, transform }: Property): [string, Described] => {
      const sentAs = transform?.sentAs ?? name;
      const isPlain = cascade && !cascade.conditional && cascade.groups.length + cascade.convert.length === 0;
      const initial: unknown = defaults.get(name);
      const isShown = ['string', 'number', 'boolean'].includes(typeof initial);
      const field = { shape, rules, json: properties[name], below: isPlain ? usage : undefined };
      const implied = isShown && !shape.element ? { ...field, shape: shapeForText(shape, rules, initial) } : field;
      const schema = { ...(isShown && { default: initial }), ...this.fieldOf(implied, usage, written(sentAs)) };
      return [sentAs, { schema, required: required.includes(name) && initial === undefined }];
    };
    const declared = usage.judge.declarations.of(type).properties;
    return new Map(
      declared.filter(({ name }) => !Reflect.getMetadata(SWAGGER_HIDDEN, type.prototype, name)).map(describe),
    );
  }

  /** Describes a whole body, or a single parameter. */
  valueOf(shape: Shape, constraints: readonly AnyConstraint[], usage: Usage, written?: SchemaObject): Described {
    const holder = holderOf(constraints);
    const { properties = {}, required = [] } = jsonSchemaOf(holder, usage);
    const rules = usage.judge.validation.describe(holder).properties.value ?? [];
    const schema = this.fieldOf({ shape, rules, json: properties.value, below: usage }, usage, written);
    return { schema, required: required.length > 0 };
  }

  private componentOf(type: Class, usage: Usage): string {
    const [base, suffix] = [swaggerNameOf(type), suffixOf(usage)];
    // Swagger's own schema of the class stays in the document, so it gets the default rules.
    if (suffix && base in this.written) this.componentOf(type, { judge: usage.judge });
    const names = remember(this.names, type, () => new Map<string, string>());
    const build = (name: string): SchemaObject => {
      // The name is known before the properties are, which ends a cycle.
      names.set(suffix, name);
      const written = (name === base + suffix && this.written[base]) || {};
      const { required: listed = [], ...rest } = written;
      const described = [...this.propertiesOf(type, usage, (key) => written.properties?.[key])];
      const needed = described.flatMap(([key, { required }]) => (required ? [key] : []));
      const required = usage.partial ? [] : [...new Set([...listed, ...needed])];
      const properties = Object.fromEntries(described.map(([key, { schema }]) => [key, schema]));
      return {
        type: 'object',
        ...rest,
        properties: { ...written.properties, ...properties },
        ...(required.length > 0 && { required }),
      };
    };
    return names.get(suffix) ?? this.add(base + suffix, build, suffix === '');
  }

  private fieldOf(field: Field, usage: Usage, written: SchemaObject = {}): SchemaObject {
    const { shape, json, below } = field;
    const { element, lists } = shape;
    // Where any number of lists may stand around a class, only Swagger's own schema tells.
    if (isDataClass(element) && !lists && !(lists === undefined && written.type === 'array')) {
      if (!below) return Object.keys(written).length > 0 ? written : { type: 'object' };
      return this.referenceIn(written, refTo(this.componentOf(element, below)));
    }
    // A named enum is shared with other properties, so it is left as it is.
    if (written.$ref || written.allOf?.some(({ $ref }) => $ref)) return written;
    const type = typeOf(field, written);
    if (type === undefined) return written;

    const groups = ['Default', ...groupNamesOf(usage)];
    const rules = partsOf(field.rules).filter((rule) => rule.groups.some((group) => groups.includes(group)));
    const { type: exact = type, items, ...keywords } = keywordsFor(json, type);
    const isTold = type === 'string' && typesIn(json).join() === 'string';
    const format = element === Date && !lists ? 'date-time' : isTold ? formatOf(rules) : undefined;
    // A format says in a word what its long pattern does.
    if (format && !rules.some(({ constraint }) => constraint === 'Pattern')) {
      delete keywords.pattern;
      delete keywords.allOf;
    }
    if (keywords.enum && (written.nullable || [written.type].flat().includes('null'))) keywords.enum.push(null);
    const schema: SchemaObject = {
      ...(format && { format }),
      ...written,
      ...(this.isVersion30 ? withFlaggedBounds(keywords) : keywords),
      type: isVague(written) || written.type === 'number' ? exact : written.type,
    };
    if (type !== 'array') return schema;
    const inner = {
      shape: { ...shape, lists: lists ? lists - 1 : 0 },
      rules: rules.flatMap(({ constraint, parts = [] }) => (constraint === 'Each' ? parts : [])),
      json: items,
      below,
    };
    return { ...schema, items: this.fieldOf(inner, usage, written.items) };
  }

  /** OpenAPI 3.0 ignores whatever stands beside a reference, such as a description. */
  private referenceIn(written: SchemaObject, reference: SchemaObject): SchemaObject {
    if (written.oneOf || written.anyOf || written.properties) return written;
    const { $ref: _ref, allOf = [], type, ...rest } = written;
    const others = allOf.slice(allOf[0]?.$ref ? 1 : 0);
    if (Object.keys(rest).length + others.length === 0) return reference;
    return { ...(type && { type }), ...rest, allOf: [reference, ...others] };
  }
}

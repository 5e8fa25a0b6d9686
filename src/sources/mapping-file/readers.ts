import type { Node, NodeType } from 'jsonc-parser';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { suggest } from '../../model/suggest';
import { entriesOf } from './json-file';
import type { JsonFile } from './json-file';

export type NameKind = 'classes' | 'groups' | 'constraints' | 'functions' | 'schemas';

/**
 * A scope is what a value is read in: its file, the names that it may use, and the class and property that it is about.
 */
export interface Scope {
  readonly file: JsonFile;
  readonly names: Readonly<Record<NameKind, ReadonlyMap<string, unknown>>>;
  readonly place?: string;
}

/**
 * A reader reads one kind of value in the file. It carries its JSON Schema, so that the published schema and the loader
 * agree.
 */
export interface Reader<T = unknown> {
  readonly types: readonly NodeType[];
  /** This text completes "Expected …". */
  readonly expected: string;
  readonly schema: object;
  read(node: Node, scope: Scope): T;
}

export type FieldReaders = Readonly<Record<string, Reader>>;

export function mistake({ file, place }: Scope, node: Node, code: string, problem: string): ConstraintDefinitionError {
  return file.error(node, code, place === undefined || problem.startsWith(place) ? problem : `${place}: ${problem}`);
}

/** Gives a position to the definition errors of code that knows nothing of the file. */
export function located<T>(scope: Scope, node: Node, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof ConstraintDefinitionError ? mistake(scope, node, error.code, error.message) : error;
  }
}

export function read<T>(reader: Reader<T>, node: Node, scope: Scope): T {
  if (reader.types.includes(node.type)) return reader.read(node, scope);
  throw mistake(scope, node, 'INVALID_MAPPING', `Expected ${reader.expected}.`);
}

export function refine<T, R>(reader: Reader<T>, convert: (value: T, node: Node, scope: Scope) => R): Reader<R> {
  return { ...reader, read: (node, scope) => convert(reader.read(node, scope), node, scope) };
}

/** Reads a value that is taken as it stands. */
export function literal<T>(
  expected: string,
  types: readonly NodeType[],
  schema: object = { type: types[0] },
): Reader<T> {
  return { expected, types, schema, read: (node, { file }) => JSON.parse(file.sourceOf(node)) as T };
}

export const text = literal<string>('text in double quotes', ['string']);
export const flag = literal<boolean>('true or false', ['boolean']);
export const anything = literal('a value', ['object', 'array', 'string', 'number', 'boolean', 'null'], {});

export function choice(...values: readonly (string | number | boolean)[]): Reader {
  const expected = values.map((value) => JSON.stringify(value)).join(' or ');
  return refine({ ...anything, expected, schema: { enum: values } }, (value, node, scope) => {
    if (values.includes(value as string)) return value;
    throw mistake(scope, node, 'INVALID_MAPPING', `Expected ${expected}.`);
  });
}

/** The readers must take different types of value. */
export function either(...readers: readonly Reader[]): Reader {
  return {
    types: readers.flatMap((reader) => reader.types),
    expected: readers.map((reader) => reader.expected).join(', or '),
    schema: { anyOf: readers.map((reader) => reader.schema) },
    read: (node, scope) => readers.find((reader) => reader.types.includes(node.type))?.read(node, scope),
  };
}

export function listOf<T>(item: Reader<T>, length?: number): Reader<T[]> {
  const expected = `a list in square brackets${length === undefined ? '' : `, of length ${length}`}`;
  return {
    types: ['array'],
    expected,
    schema: { type: 'array', items: item.schema, minItems: length, maxItems: length },
    read(node, scope) {
      const { children = [] } = node;
      if (children.length === (length ?? children.length)) return children.map((child) => read(item, child, scope));
      throw mistake(scope, node, 'INVALID_MAPPING', `Expected ${expected}.`);
    },
  };
}

/** Reads an object whose keys are the user's. */
export function recordOf<T>(schema: object, entry: (key: Node, value: Node, scope: Scope) => T): Reader<T[]> {
  return {
    types: ['object'],
    expected: 'an object',
    schema: { type: 'object', additionalProperties: schema },
    read: (node, scope) => entriesOf(node).map(([key, value]) => entry(key, value, scope)),
  };
}

export function objectOf(fields: FieldReaders, required: readonly string[] = []): Reader<Record<string, unknown>> {
  const properties = Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, field.schema]));
  const entries = recordOf({}, (key, value, scope) => {
    const name = key.value as string;
    if (Object.hasOwn(fields, name)) return [name, read(fields[name], value, scope)] as const;
    throw mistake(scope, key, 'UNKNOWN_OPTION', `"${name}" is unknown here. ${suggest(name, Object.keys(fields))}`);
  });
  const schema = { type: 'object', properties, ...(required.length > 0 && { required }), additionalProperties: false };
  return refine({ ...entries, schema }, (pairs, node, scope) => {
    const object = Object.fromEntries(pairs);
    const missing = required.find((name) => !Object.hasOwn(object, name));
    if (missing) throw mistake(scope, node, 'INVALID_MAPPING', `"${missing}" is missing. Add it.`);
    return object;
  });
}

const UNKNOWN_NAME = {
  classes: ['UNKNOWN_CLASS', 'class'],
  groups: ['INVALID_GROUP', 'group'],
  constraints: ['INVALID_CONSTRAINT', 'constraint'],
  functions: ['INVALID_MAPPING', 'function'],
  schemas: ['INVALID_MAPPING', 'schema'],
} as const;

/** Reads the name of something that is built in, or that `loadMapping` was given. */
export function nameIn<T>(kind: NameKind): Reader<T> {
  const [code, noun] = UNKNOWN_NAME[kind];
  const schema = { type: 'string', description: `The name of a ${noun}.` };
  return refine({ ...text, expected: `the name of a ${noun}`, schema }, (name, node, scope) => {
    const known = scope.names[kind];
    if (known.has(name)) return known.get(name) as T;
    const hint = known.size > 0 ? `${suggest(name, known.keys())} ` : '';
    throw mistake(scope, node, code, `"${name}" is no known ${noun}. ${hint}Pass your own in loadMapping's "${kind}".`);
  });
}

/** The result stands for a reader that is in the schema's `definitions`, and may be defined later. */
export function reference<T>(
  name: string,
  like: Pick<Reader, 'types' | 'expected'>,
  target: () => Reader<T>,
): Reader<T> {
  return { ...like, schema: { $ref: `#/definitions/${name}` }, read: (node, scope) => target().read(node, scope) };
}

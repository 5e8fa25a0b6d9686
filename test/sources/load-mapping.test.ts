import { mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import Ajv from 'ajv';
import fc from 'fast-check';
import * as core from 'typeorm-constraints/core';
import { z } from 'zod';
import { Exists, IsUnique } from '../../src/constraints/database';
import { specsOf } from '../../src/model/constraint';
import { loadMapping } from '../../src/sources/load-mapping';
import { BUILT_INS } from '../../src/sources/mapping-file/constraints';
import { mappingSchema } from '../../src/sources/mapping-file/format';
import { brief, mistakeOf } from '../engine/support';

// Users keep such files, so this one never changes. What a later release adds gets a fixture of its own.
const FIXTURE = join(__dirname, 'version-1.json');
const SCHEMA = join(__dirname, '../../mapping.schema.json');
const fixture = readFileSync(FIXTURE, 'utf8');

class Car {
  plate = '';
  @core.NotNull() wheels?: number;
}
class Part {}
const Strict = core.defineGroup('Strict');
const Prefixed = core.defineConstraint({ code: 'Prefixed', defaults: { prefix: 'x' }, validate: () => true });
const options = {
  classes: { Car, Part },
  groups: { Strict, Steps: core.defineSequence('Steps', [core.Create, Strict]) },
  constraints: { Prefixed },
  functions: { never: () => false, tenant: () => ({ tenant: 1 }), standard: () => null },
  schemas: { Extras: z.record(z.string(), z.boolean()) },
};

const folder = mkdtempSync(join(tmpdir(), 'mapping-'));
const path = join(folder, 'rules.json');
afterAll(() => rmSync(folder, { recursive: true }));

function load(content: string | Buffer, given: any = options) {
  writeFileSync(path, content);
  return loadMapping(path, given);
}

const rulesOf = (source: core.RuleSource, type: any = Car) =>
  source.rulesFor(type, { columns: undefined, subclass: type });
const describeCar = (source: core.RuleSource) =>
  core.createValidator({ sources: [{ ...source, name: 'file' }] }).describe(Car);
const onPlate = (rule: string) =>
  `{ "version": 1, "classes": { "Car": { "properties": { "plate": [\n${rule}\n] } } } }`;
const onCar = (body: string) => `{ "version": 1, "classes": { "Car": {\n${body}\n} } }`;

describe('version 1', () => {
  const source = loadMapping(FIXTURE, options);

  test('expresses every built-in', () => {
    const fixtures = readdirSync(__dirname).filter((name) => /^version-1.*\.json$/.test(name));
    const written = fixtures.map((name) => readFileSync(join(__dirname, name), 'utf8')).join();
    for (const name of Object.keys(BUILT_INS)) expect(written).toContain(`"constraint": "${name}"`);
  });

  test('keeps every digit of a long number in NoneOf', () => {
    const source = load(onPlate('{ "constraint": "NoneOf", "values": [9007199254740993] }'));
    const { plate } = core.createValidator({ sources: [source] }).describe(Car).properties;
    expect(plate.at(-1)?.params).toEqual({ values: ['9007199254740993'] });
  });

  test('gives Conforms the schema that it names', () => {
    const sources = [loadMapping(join(__dirname, 'version-1-types.json'), options)];
    const car = Object.assign(new Car(), { wheels: 4, extras: { roof: 1 } });
    expect(brief(core.createValidator({ sources }).validateSync(car))).toContain('extras.roof Conforms');
    expect(mistakeOf(() => load(onPlate('{ "constraint": "Conforms", "schema": "Extra" }')))).toMatch(
      /"Extra" is no known schema. Did you mean "Extras"/,
    );
  });

  test.each([
    ['lists', '['.repeat(100_000)],
    ['objects', `${'{"a":'.repeat(100_000)}1${'}'.repeat(100_000)}`],
    ['brackets of the wrong kind', '[},'.repeat(100_000)],
  ])('refuses %s that are nested too deep', (_name, deep) => {
    expect(mistakeOf(() => load(onPlate(`{ "constraint": "NotNull", "payload": ${deep} }`)))).toMatch(
      /^MAPPING_SYNTAX .*rules\.json:2:\d+: The file is nested more than 256 levels deep/,
    );
  });

  test('takes rules that are nested up to the limit, and brackets in a text', () => {
    const innermost = `{ "constraint": "NotNull", "message": "${'['.repeat(300)}" }`;
    const rule = `${'{ "constraint": "Each", "constraints": ['.repeat(125)}${innermost}${']}'.repeat(125)}`;
    expect(rulesOf(load(onPlate(rule)))?.properties?.plate).toHaveLength(1);
  });

  test.each(['everyday', 'types', 'state'])('hands each field to the rules of the fixture "%s"', (name) => {
    const everyday = join(__dirname, `version-1-${name}.json`);
    const { properties, constraints = [] } = JSON.parse(readFileSync(everyday, 'utf8')).classes.Car;
    const described = (rules) => rules.map(({ constraint, schema: _named, ...params }) => ({ constraint, params }));
    expect(describeCar(loadMapping(everyday, options))).toMatchObject({
      constraints: described(constraints),
      properties: Object.fromEntries(Object.entries(properties).map(([name, rules]) => [name, described(rules)])),
    });
  });

  test('hands each field to its constraint', () => {
    const written = JSON.parse(fixture).classes.Car.properties;
    const { properties } = describeCar(source);
    for (const name of ['builtOn', 'text', 'sold', 'photo']) {
      expect(properties[name]).toMatchObject(
        written[name].map(({ constraint, ...params }) => ({ constraint, params })),
      );
    }
    expect(properties.price.slice(0, 4).map(({ params }) => params)).toMatchObject([
      { min: '0.01', inclusive: false },
      { max: '9007199254740993' },
      { min: 1, max: 5 },
      { integer: 8, fraction: 2 },
    ]);
    expect(properties.plate.slice(0, 4)).toMatchObject([
      { code: 'Blank', message: 'darf nicht leer sein – größer, 車 🚗', payload: { level: 1 } },
      { params: { min: 3, max: 8 }, groups: ['Create'] },
      { constraint: 'Pattern' },
      { params: { prefix: 'B' }, conditional: true },
    ]);
  });

  test('gives the database rules that code would', () => {
    const questions = (list: unknown) =>
      specsOf('', list).flatMap(({ judge }: any) =>
        judge.question ? [{ ...judge.question, entity: judge.question.entity?.() }] : [],
      );
    const { plate, ownerId } = rulesOf(source).properties;
    const { tenant } = options.functions;
    expect(questions([...plate, ...ownerId])).toEqual(
      questions([
        IsUnique({
          scope: ['region'],
          ignoreCase: true,
          where: { soldAt: null },
          nulls: 'equal',
          constraint: 'car_plate',
          precheck: false,
        }),
        IsUnique({ scope: tenant, entity: () => Car, column: 'plate', except: tenant }),
        Exists(() => Part, { column: 'id', where: { active: true }, withDeleted: true }),
        Exists(() => Part, { where: tenant }),
        IsUnique({ scope: 'region' }),
      ]),
    );
  });

  test('sets what belongs to the class', () => {
    expect(describeCar(source)).toMatchObject({
      defaultSequence: ['Default', 'Strict'],
      validateOn: { create: ['Steps'], update: ['Update', 'Strict'], remove: ['Remove'], commit: ['Commit'] },
    });
    expect(rulesOf(source, Part).defaultSequence).toBe(options.functions.standard);
  });

  test('validates objects', () => {
    const overrides = [IsUnique, Exists].map((kind) => [kind, () => true] as const);
    const validator = core.createValidator({ sources: [source], overrides });
    const faultsOf = (plate: string) =>
      brief(validator.validateSync({ plate, parts: [{}], extras: new Map([['%', null]]) }, { as: Car }));
    const others = ['extras[%] NoWildcards', 'extras[%] NotNull', 'plate Assert', 'parts[0].name NotNull'];
    expect(faultsOf('AB1')).toEqual(others);
    expect(faultsOf('AB')).toEqual(['plate Pattern', ...others]);
  });

  const utf16 = (text: string) => Buffer.from(text, 'utf16le');
  test.each([
    ['a byte-order mark', `\uFEFF${fixture}`],
    ['CRLF', fixture.replaceAll('\n', '\r\n')],
    ['UTF-16 LE', utf16(`\uFEFF${fixture}`)],
    ['UTF-16 BE', utf16(`\uFEFF${fixture}`).swap16()],
    ['UTF-16 LE and no mark', utf16(fixture)],
    ['UTF-16 BE and no mark', utf16(fixture).swap16()],
  ])('reads the same with %s', (_, content) => {
    expect(describeCar(load(content))).toEqual(describeCar(source));
  });

  test('takes a URL, and lists in place of names', () => {
    const lists = Object.fromEntries(Object.entries(options).map(([kind, named]) => [kind, Object.values(named)]));
    expect(describeCar(loadMapping(pathToFileURL(FIXTURE), { ...lists, schemas: {} } as any))).toEqual(
      describeCar(source),
    );
  });
});

test("a user's constraint takes the place of a built-in, and any parameter", () => {
  const source = load(onPlate('{ "constraint": "Email", "extra": [1] }'), {
    ...options,
    constraints: { Email: Prefixed },
  });
  expect(describeCar(source).properties.plate[0]).toMatchObject({ code: 'Prefixed', params: { extra: [1] } });
});

test('__proto__ is an ordinary name', () => {
  const source = load(onCar('"properties": { "__proto__": [{ "constraint": "Null" }] }'));
  expect(Object.keys(describeCar(source).properties)).toEqual(['wheels', '__proto__']);
});

describe('a mistake gets the file, the line and the column', () => {
  test.each([
    [onPlate('{ "constraint": "Null" },'), '3:1: A value is expected. No comma'],
    [onPlate('{ "constraint" "Null" }'), '2:16: A colon is expected'],
    [onPlate('{ “constraint”: "Null" }'), '2:3: This is not JSON. Write names and text in straight double quotes'],
    [onPlate('// none'), '2:1: JSON has no comments'],
    [onPlate('{ "constraint": "Pattern", "pattern": "\\d" }'), '2:39: This text has an unknown escape'],
    ['', '1:1: The file is empty'],
    ['[]', '1:1: Expected an object'],
    [Buffer.from(onPlate('{ "message": "größer" }'), 'latin1'), '2:17: This character is neither UTF-8 nor UTF-16'],
    [onPlate('{ "constraint": "Size", "min": 1, "min": 2 }'), '2:35: "min" stands twice'],
    ['{ "version": "1" }', '1:14: Expected the number 1'],
    ['{ "classes": {} }', '1:1: "version" is missing'],
    ['{ "other": 1, "version": 2 }', '1:26: This release reads "version": 1 only'],
    ['{ "version": 1, "Classes": {} }', '1:17: "Classes" is unknown here. Did you mean "classes"?'],
    ['{ "version": 1, "classes": { "car": {} } }', '1:30: "car" is no known class. Did you mean "Car"?'],
    ['{ "version": 1, "classes": { "constructor": {} } }', '1:30: "constructor" is no known class'],
    [onCar('"properties": { "Plate": [] }'), '2:17: Car: "Plate" is no property. Did you mean "plate"?'],
    [onCar('"defaultSequence": ["Strict"]'), '2:20: Car: @DefaultSequence leaves out Default'],
    [onCar('"constraints": [{ "constraint": "Valid" }]'), '2:17: Car: @Valid cannot stand on a class'],
    [onPlate('"NotNull"'), '2:1: Car.plate: Expected an object such as'],
    [onPlate('{ "min": 1 }'), '2:1: Car.plate: "constraint" is missing'],
    [onPlate('{ "Constraint": "Null" }'), '2:3: Car.plate: "Constraint" is unknown here. Did you mean "constraint"?'],
    [
      onPlate('{ "constraint": "notnull" }'),
      '2:17: Car.plate: "notnull" is no known constraint. Did you mean "NotNull"?',
    ],
    [onPlate('{ "constraint": "Size", "Min": 1 }'), '2:25: Car.plate: "Min" is unknown here. Did you mean "min"?'],
    [onPlate('{ "constraint": "Size", "min": "1" }'), '2:32: Car.plate: Expected a number'],
    [onPlate('{ "constraint": "Size", "min": 2, "max": 1 }'), '2:1: Car.plate: Size: "min" (2) is above "max" (1)'],
    [onPlate('{ "constraint": "Pattern", "pattern": "(" }'), '2:1: Car.plate: Pattern: Invalid regular expression'],
    [
      onPlate('{ "constraint": "Null", "groups": ["Creat"] }'),
      '2:36: Car.plate: "Creat" is no known group. Did you mean "Create"?',
    ],
    [
      onPlate('{ "constraint": "Null", "groups": ["Steps"] }'),
      `2:1: Car.plate: @Null's "groups" holds the sequence Steps`,
    ],
    [
      onPlate('{ "constraint": "Null", "when": { "$function": "nevr" } }'),
      '2:48: Car.plate: "nevr" is no known function. Did you mean "never"?',
    ],
    [
      onPlate('{ "constraint": "Prefixed", "Prefix": "a" }'),
      '2:29: Car.plate: "Prefix" is unknown here. Did you mean "prefix"?',
    ],
  ])('%#: %s', (content, expected) => {
    const forms =
      typeof content === 'string'
        ? [content, Buffer.from(`\uFEFF${content.replaceAll('\n', '\r\n')}`, 'utf16le')]
        : [content];
    for (const form of forms) expect(mistakeOf(() => load(form))).toContain(`${path}:${expected}`);
  });
});

test('a missing file and wrong options are definition errors', () => {
  expect(mistakeOf(() => loadMapping(join(folder, 'none.json'), options))).toMatch(/none.json: .*ENOENT/);
  expect(mistakeOf(() => load(fixture, { ...options, constraints: { Prefixed: Prefixed() } }))).toMatch(
    /not Prefixed\(\)/,
  );
  expect(mistakeOf(() => load(fixture, { classes: { Car: undefined } }))).toMatch(/"classes" must hold only classes/);
});

describe('the published schema', () => {
  const schema = JSON.parse(readFileSync(SCHEMA, 'utf8'));
  const fits = new Ajv({ strictTypes: true }).compile(schema);

  // To renew it, write JSON.stringify(mappingSchema) to the file and run Prettier.
  test("is the loader's own", () => {
    expect(schema).toEqual(JSON.parse(JSON.stringify(mappingSchema)));
  });

  test('accepts version 1', () => {
    expect(fits(JSON.parse(fixture))).toBe(true);
  });

  test('agrees with the loader on damaged files, but for what only the loader can know', () => {
    const placesIn = (holder: any): [any, string][] =>
      Object.entries(holder).flatMap(([key, value]) => [
        [holder, key] as [any, string],
        ...(typeof value === 'object' && value ? placesIn(value) : []),
      ]);
    const replacement = fc.constantFrom<unknown>(undefined, null, 1, 'Default', true, [], {}, ['Default'], { odd: 1 });
    const seen = new Set<boolean>();
    fc.assert(
      fc.property(fc.noBias(fc.nat()), fc.boolean(), replacement, (at, rename, value) => {
        const mapping = JSON.parse(fixture);
        const places = placesIn(mapping);
        const [holder, key] = places[at % places.length];
        if (rename) holder[key.toUpperCase()] = holder[key];
        holder[key] = value;
        const text = JSON.stringify(mapping);
        let problem = '';
        try {
          load(text);
        } catch (error) {
          expect(error).toBeInstanceOf(core.ConstraintDefinitionError);
          problem = error.message;
        }
        const accepted = fits(JSON.parse(text));
        seen.add(accepted);
        if (!accepted) expect(problem).toContain(`${path}:1:`);
        else expect(problem).not.toMatch(/Expected|is missing/);
      }),
      { seed: 1, numRuns: 400 },
    );
    expect(seen.size).toBe(2);
  });
});

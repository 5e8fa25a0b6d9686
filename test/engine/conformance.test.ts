import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  ConstraintDefinitionError,
  Default,
  DefaultSequence,
  Valid,
  createValidator,
  defineConstraint,
  defineGroup,
  defineSequence,
} from 'typeorm-constraints/core';

const file = join(__dirname, '../../../shared/conformance/groups.jsonl');
const cases = existsSync(file)
  ? readFileSync(file, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
  : [];

/** Builds the case's classes and objects. `deliver` turns a constraint's answer into what it returns. */
function build(model, deliver, calls) {
  const groups = { Default };
  const named = (names) => names.map((name) => groups[name]);
  for (const { name, sequence, extends: parents } of model.groups) {
    groups[name] = sequence ? defineSequence(name, named(sequence)) : defineGroup(name, { extends: named(parents) });
  }
  const constraint = ({ id, passes, groups: names }) =>
    defineConstraint({
      code: id,
      nulls: true,
      validate: (_value, ctx) => {
        calls.push(`${ctx.path} ${id}`);
        return deliver(passes);
      },
    })(names.length > 0 ? { groups: named(names) } : {});

  const classes = {};
  for (const declared of model.classes) {
    const type = (classes[declared.name] = declared.extends ? class extends classes[declared.extends] {} : class {});
    for (const { name, constraints, valid } of declared.properties) {
      for (const each of constraints) constraint(each)(type.prototype, name);
      if (!valid) continue;
      Valid({ convert: valid.convert.map(named) })(type.prototype, name);
    }
    for (const each of declared.constraints) constraint(each)(type);
    if (declared.defaultSequence) DefaultSequence(named(declared.defaultSequence))(type);
  }

  const objects = Object.fromEntries(model.objects.map((object) => [object.ref, new classes[object.class]()]));
  const resolve = (link) => {
    if (link === null || typeof link === 'string') return link && objects[link];
    if (Array.isArray(link)) return link.map(resolve);
    return new Map(Object.entries(link).map(([key, ref]) => [key, resolve(ref)]));
  };
  for (const { ref, links } of model.objects) {
    for (const [name, link] of Object.entries(links)) objects[ref][name] = resolve(link);
  }
  return [objects[model.root], { groups: named(model.validate) }] as const;
}

const validator = createValidator();
const modes = {
  synchronous: (model, calls) => validator.validateSync(...build(model, (passes) => passes, calls)),
  asynchronous: (model, calls) => validator.validate(...build(model, async (passes) => passes, calls)),
};

if (cases.length === 0) {
  console.warn('Skipping the group conformance cases: ../shared/conformance is absent.');
  test.skip('the group conformance cases', () => {});
} else {
  test.each(cases)("$id gives Hibernate Validator's answer, with sync and with async rules", async (model) => {
    for (const run of Object.values(modes)) {
      const calls = [];
      const result = (async () => run(model, calls))();
      if (model.expect.error) {
        await expect(result).rejects.toBeInstanceOf(ConstraintDefinitionError);
        continue;
      }
      const found = (await result).map(({ path, code }) => `${path} ${code}`);
      expect(found.sort()).toEqual(
        model.expect.violations.map(({ path, constraint }) => `${path} ${constraint}`).sort(),
      );
      expect(new Set(calls).size).toBe(calls.length);
    }
  });
}

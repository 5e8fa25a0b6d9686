import type { EntitySubscriberInterface } from 'typeorm';
import { Default, Immutable, IsUnique, Size, defineConstraint, defineGroup, mapClass } from 'typeorm-constraints';
import type { InstallOptions } from 'typeorm-constraints';
import { Member, Note, Team } from './schema';

/** The user's code notes here each call, with what it saw. */
export const calls: string[] = [];

const record = (...seen: unknown[]): void => void calls.push(JSON.stringify(seen));

const OfValue = defineConstraint({
  code: 'OfValue',
  reads: 'value',
  validate: (value) => (record('OfValue', value), value !== 'bad'),
});

const OfChange = defineConstraint({
  code: 'OfChange',
  validate(value, ctx) {
    record('OfChange', value, ctx.operation, ctx.previous?.nickname, ctx.changed('nickname'));
    return value !== 'bad';
  },
});

/** It would see the write's own rows if it ran after the statement. */
const OfTable = defineConstraint({
  code: 'OfTable',
  database: true,
  async validate(value, { manager }) {
    record('OfTable', value, await manager.query('SELECT count(*), max(code) FROM member'));
    return value !== 'bad';
  },
});

const Late = defineGroup('Late');
const late = { groups: [Late] };
const defaultSequence = [Default, Late];

function noting(...events: string[]): EntitySubscriberInterface {
  const listener = (text: string) => (event) => {
    if (event.metadata.target !== Note) return event.manager.insert(Note, { text: `${text} ${event.metadata.name}` });
  };
  return Object.fromEntries(events.map((event) => [event, listener(event)]));
}

/** The rules must see the team that it makes, though a refusal takes that team away again. */
export const FOUNDING: EntitySubscriberInterface = {
  listenTo: () => Member,
  async beforeInsert({ entity, manager }) {
    entity.teamId = (await manager.save(Team, { name: `of ${entity.desk}` })).id;
  },
};

export interface Setup {
  readonly options?: InstallOptions;
  readonly subscriber?: EntitySubscriberInterface;
}

const adding = (rules: Parameters<typeof mapClass<Member>>[1]): Setup => ({
  options: { sources: [mapClass(Member, rules)] },
});

export const SETUPS: Record<string, Setup> = {
  'only built-in rules': {},
  failFast: { options: { failFast: true } },
  'a unique key with no index': adding({ properties: { nickname: [IsUnique()] } }),
  'a rule that needs the stored row': adding({ properties: { handle: [Immutable()] } }),
  "a user's rule of the value": adding({ properties: { nickname: [OfValue()], code: [OfValue()] } }),
  "a user's rule of the change": adding({ properties: { nickname: [OfChange()] } }),
  "a user's rule that queries": adding({ properties: { nickname: [OfTable()], email: [OfTable()] } }),
  "a user's rule in the step after the lookups": adding({ defaultSequence, properties: { nickname: [OfValue(late)] } }),
  'built-in rules in the step after the lookups': adding({
    defaultSequence,
    properties: { nickname: [Size({ min: 4, ...late })], token: [IsUnique(late)] },
  }),
  "a user's rule on the parent of a cascade": {
    options: { sources: [mapClass(Team, { defaultSequence, properties: { name: [OfChange(late)] } })] },
  },
  'listeners that write before the statement': { subscriber: noting('beforeInsert', 'beforeUpdate', 'beforeRemove') },
  'listeners that write after the statement': { subscriber: noting('afterInsert', 'afterUpdate', 'afterRemove') },
};

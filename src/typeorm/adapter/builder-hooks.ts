import { DeleteQueryBuilder, EntityManager, InsertQueryBuilder, UpdateQueryBuilder } from 'typeorm';
import type { EntityMetadata, QueryResult } from 'typeorm';
import { SoftDeleteQueryBuilder } from 'typeorm/query-builder/SoftDeleteQueryBuilder';
import { freeze } from '../rows/copy';
import type { Draft } from '../rows/draft';
import { runInsert } from '../writes/run-insert';
import { runUpdate } from '../writes/run-update';
import { send } from '../writes/send';
import { Write } from '../writes/write';
import { copyBuilder } from './builder';
import type { Builder } from './builder';
import { installationFor, wrap } from './patch';
import type { Patch } from './patch';
import { sendingSave } from './save-hooks';
import { Statement, listOfOne } from './statement';

/** Reaches into the builders, through which every write sends its SQL. */

type Execute = (builder?: Builder) => Promise<unknown>;

const PLACEHOLDER = '/*typeorm-constraints-statement*/';

/** Lets TypeORM do all that it does, but hands the one statement that it would send to `sender`. */
function intercept(
  write: Write,
  builder: Builder,
  statement: Statement,
  execute: Execute,
  sender: () => Promise<QueryResult>,
): Promise<unknown> {
  const copy = copyBuilder(builder);
  const query = (framed: string): Promise<QueryResult> => {
    statement.frame = (sql) => framed.replace(PLACEHOLDER, () => sql);
    return sender();
  };
  // Not `Object.create`: making each runner a prototype slows all the code that uses runners.
  copy.queryRunner = new Proxy(write.runner, {
    get: (runner, key) => (key === 'query' ? query : Reflect.get(runner, key)),
  });
  // The SQL is built only once the values have passed, since a transformer may throw on a bad one.
  copy.getQueryAndParameters = () => [PLACEHOLDER, []];
  return execute(copy);
}

async function judgeAndSend(
  write: Write,
  statement: Statement,
  early: readonly Draft[] | undefined,
): Promise<QueryResult> {
  await write.readTables([statement.metadata]);
  const drafts = statement.drafts().map((draft, index) => (early ? { ...draft, early: early[index] } : draft));
  return statement.kind === 'insert' ? runInsert(write, statement, drafts) : runUpdate(write, statement, drafts[0]);
}

async function executeOwn(
  write: Write,
  builder: Builder,
  metadata: EntityMetadata,
  execute: Execute,
): Promise<unknown> {
  const { installation, runner } = write;
  const statement = new Statement(installation.dataSource, builder, metadata, runner);
  const wantsEarly = installation.familyRulesOf(metadata).some((rules) => rules.hasEarlyRules);
  const early = wantsEarly ? statement.drafts().map((draft) => freeze(write, draft)) : undefined;
  const { useTransaction } = builder.expressionMap;
  if (useTransaction) await write.openTransaction();
  return intercept(write, builder, statement, execute, async () => {
    if (write.announcements === 0) return (await statement.send({})).result;
    const result = await judgeAndSend(write, statement, early);
    // The after-listeners of a builder expect its rows to be committed, and may use other connections.
    if (!useTransaction) await write.commitIfOpened();
    return result;
  });
}

function around(builder: Builder, execute: Execute): Promise<unknown> {
  const installation = installationFor(builder);
  const { mainAlias, callListeners } = builder.expressionMap;
  if (!installation || !mainAlias?.hasMetadata) return execute();
  const { metadata } = mainAlias;
  if (callListeners) {
    return Write.run(installation, builder.queryRunner, (write) => executeOwn(write, builder, metadata, execute));
  }
  const save = sendingSave(builder.queryRunner);
  if (!save) return execute();
  const statement = new Statement(installation.dataSource, builder, metadata, save.runner);
  return intercept(save, builder, statement, execute, () => send(save, statement));
}

const BUILDERS = [InsertQueryBuilder, UpdateQueryBuilder, DeleteQueryBuilder, SoftDeleteQueryBuilder];

export const BUILDER_PATCHES: readonly Patch[] = [
  ...BUILDERS.map((type) => wrap<Builder, 'execute'>(type, 'execute', around)),

  // It hands one row to the builder as a list, which would give that row's violations an index.
  wrap<EntityManager, 'upsert'>(EntityManager, 'upsert', (manager, upsert, args) => {
    if (!Array.isArray(args[1]) && installationFor(manager)) args[1] = listOfOne(args[1]);
    return upsert();
  }),
];

const USED = [
  'getQueryAndParameters',
  'getTableName',
  'createCteExpression',
  'createWhereExpression',
  'createReturningExpression',
  'createPropertyPath',
  'replacePropertyNamesForTheWholeQuery',
  'getValueSets',
];

export const MISSING_BUILDER_METHODS = USED.filter((name) => !(name in InsertQueryBuilder.prototype)).map(
  (name) => `QueryBuilder.${name}`,
);

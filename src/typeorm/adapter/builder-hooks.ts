import { DeleteQueryBuilder, EntityManager, InsertQueryBuilder, UpdateQueryBuilder } from 'typeorm';
import type { QueryResult } from 'typeorm';
import { SoftDeleteQueryBuilder } from 'typeorm/query-builder/SoftDeleteQueryBuilder';
import { freeze } from '../rows/copy';
import type { Draft } from '../rows/draft';
import { asSection } from '../writes/order';
import { runInsert } from '../writes/run-insert';
import { runUpdate } from '../writes/run-update';
import { send } from '../writes/send';
import { Write } from '../writes/write';
import { copyBuilder, snapshotBuilder } from './builder';
import type { Builder } from './builder';
import { inOrder, installationFor, wrap } from './patch';
import type { Patch } from './patch';
import { sendingSave } from './save-hooks';
import { Statement, givesList, listOfOne } from './statement';

/** Reaches into the builders, through which every write sends its SQL. */

type Execute = (builder?: Builder) => Promise<unknown>;

const PLACEHOLDER = '/*typeorm-constraints-statement*/';

/**
 * Lets TypeORM do all that it does, but hands the one statement that it would send to `sender`.
 *
 * @param onBuild is called at the moment when TypeORM would build that statement
 */
function intercept(
  { runner }: Write,
  builder: Builder,
  statement: Statement,
  execute: Execute,
  sender: () => Promise<QueryResult>,
  onBuild?: () => void,
): Promise<unknown> {
  const copy = copyBuilder(builder);
  const query = (framed: string): Promise<QueryResult> => {
    statement.frame = (sql) => framed.replace(PLACEHOLDER, () => sql);
    return sender();
  };
  // Not `Object.create`: making each runner a prototype slows all the code that uses runners.
  copy.queryRunner = new Proxy(runner, {
    get(target, key) {
      const value: unknown = key === 'query' ? query : Reflect.get(target, key);
      return typeof value === 'function' ? value.bind(target) : value;
    },
  });
  // The SQL is built only once the values have passed, since a transformer may throw on a bad one.
  copy.getQueryAndParameters = () => {
    onBuild?.();
    return [PLACEHOLDER, []];
  };
  return execute(copy);
}

async function judgeAndSend(write: Write, statement: Statement, drafts: readonly Draft[]): Promise<QueryResult> {
  await write.readTables([statement.metadata]);
  return statement.kind === 'insert' ? runInsert(write, statement, drafts) : runUpdate(write, statement, drafts[0]);
}

function executeOwn(write: Write, statement: Statement, builder: Builder, execute: Execute): Promise<unknown> {
  const wantsEarly = write.installation.familyRulesOf(statement.metadata).some((rules) => rules.hasEarlyRules);
  const early = wantsEarly ? statement.drafts().map((draft) => freeze(write, draft)) : undefined;
  let drafts: Draft[] = [];
  const takeDrafts = (): void => {
    // A delete is built before its listeners run, so they must not run for one that cannot be built.
    if (statement.kind === 'delete') builder.getQueryAndParameters();
    drafts = statement.drafts().map((draft, index) => (early ? { ...draft, early: early[index] } : draft));
  };
  const sender = async (): Promise<QueryResult> =>
    write.announcements === 0
      ? (await statement.send({})).result
      : asSection(write.runner, () => write.transact(() => judgeAndSend(write, statement, drafts)));
  return intercept(write, builder, statement, execute, sender, takeDrafts);
}

function around(callers: Builder, execute: Execute): Promise<unknown> {
  const installation = installationFor(callers);
  const { mainAlias, callListeners, useTransaction, insertFromSelect } = callers.expressionMap;
  const save = installation && !callListeners ? sendingSave(callers.queryRunner) : undefined;
  if (!installation || !mainAlias?.hasMetadata || insertFromSelect || !(callListeners || save)) {
    return inOrder(callers, useTransaction, () => execute());
  }
  const [{ metadata }, { dataSource }] = [mainAlias, installation];
  if (save) {
    const statement = new Statement(dataSource, callers, metadata, save.runner);
    return intercept(save, callers, statement, execute, () => send(save, statement));
  }
  const builder = snapshotBuilder(callers);
  const isList = givesList(callers);
  return Write.run(installation, callers.queryRunner, useTransaction, (write) =>
    executeOwn(
      write,
      new Statement(dataSource, builder, metadata, write.runner, { callers, isList }),
      builder,
      execute,
    ),
  );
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
